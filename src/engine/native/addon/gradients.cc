#include <cmath>

#include "kernels.h"
#include "parallel.h"

// Few enough values for their sum to be accurate in fp32.
constexpr int64_t kPart = 2048;

// The part's largest magnitude, or the sum of its magnitudes or of their squares. A NaN is never lost.
static float measure(Floats values, int64_t first, int64_t count, double order) {
  Vector sums{}, peaks{};
  forEachVector(first, first + count, [&, isSquared = order == 2](int64_t i, int64_t n) {
    const Vector size = magnitude(values.load(i, n));
    sums += isSquared ? size * size : size;
    peaks = larger(size, peaks);
  });
  const float sum = sumOf(sums);
  return std::isinf(order) && !std::isnan(sum) ? largestOf(peaks) : sum;
}

double norm(Floats values, double order) {
  std::vector<float> parts(divideUp(values.size, kPart));
  parallelRows(values.size, kPart, [&](int64_t offset, int64_t count) {
    parts[offset / kPart] = measure(values, offset, count, order);
  });
  if (std::isinf(order)) return measure({parts.data()}, 0, parts.size(), order);
  double sum = 0;
  for (const float part : parts) sum += part;
  return order == 2 ? std::sqrt(sum) : sum;
}

void clamp(Floats values, float limit) {
  parallelVectors(values.size, [=](int64_t i, int64_t n) {
    values.store(i, n, smaller(splat(limit), larger(splat(-limit), values.load(i, n))));
  });
}

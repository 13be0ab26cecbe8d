#include <cmath>

#include "kernels.h"
#include "parallel.h"

void layerNorm(Floats x, Floats scale, Floats bias, float eps, bool centred, Floats y, Span<float> moments) {
  const int64_t width = scale.size;
  Scratch gains(scale), shifts = bias ? Scratch(bias) : Scratch(width);
  const float *gain = gains.data(), *shift = shifts.data();
  parallelRows(x.size, width, [=](int64_t offset, int64_t) {
    Vector sums{}, squares{};
    if (centred) forEachVector(0, width, [&](int64_t i, int64_t n) { sums += x.load(offset + i, n); });
    const float mean = sumOf(sums) / width;
    forEachVector(0, width, [&](int64_t i, int64_t n) {
      const Vector deviation = firstLanes(x.load(offset + i, n) - mean, n);
      squares += deviation * deviation;
    });
    const float inverse = 1 / std::sqrt(sumOf(squares) / width + eps);
    forEachVector(0, width, [&](int64_t i, int64_t n) {
      y.store(offset + i, n, (x.load(offset + i, n) - mean) * inverse * load(gain + i) + load(shift + i));
    });
    moments[offset / width * 2] = mean;
    moments[offset / width * 2 + 1] = inverse;
  });
}

void layerNormBackward(Floats dy, Floats x, Floats scale, Span<float> moments, bool centred, Floats dx,
                       Span<float> scaleGradient, Span<float> biasGradient) {
  const int64_t width = scale.size;
  Scratch gains(scale);
  const float* gain = gains.data();
  PartRows scaleSums(width), biasSums(width);
  parallelRows(x.size, width, [=, &scaleSums, &biasSums](int64_t offset, int64_t) {
    const float mean = moments[offset / width * 2], inverse = moments[offset / width * 2 + 1];
    float *scaleSum = scaleSums.mine(), *biasSum = biasSums.mine();
    Vector sums{}, dots{};
    forEachVector(0, width, [&](int64_t i, int64_t n) {
      const Vector gradient = dy.load(offset + i, n), normal = (x.load(offset + i, n) - mean) * inverse;
      addTo(scaleSum + i, gradient * normal);
      addTo(biasSum + i, gradient);
      sums += gradient * load(gain + i);
      dots += gradient * load(gain + i) * normal;
    });
    const float level = centred ? sumOf(sums) / width : 0, slope = sumOf(dots) / width * inverse;
    forEachVector(0, width, [&](int64_t i, int64_t n) {
      const Vector gradient = dy.load(offset + i, n), deviation = x.load(offset + i, n) - mean;
      dx.store(offset + i, n, (gradient * load(gain + i) - level - deviation * slope) * inverse);
    });
  });
  scaleSums.writeTotals(scaleGradient);
  biasSums.writeTotals(biasGradient);
}

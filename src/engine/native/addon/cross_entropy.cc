// A negative target is padding: it adds no loss and gets no gradient.
#include <numeric>

#include "kernels.h"
#include "parallel.h"
#include "vector_math.h"

double crossEntropy(Floats logits, Span<int32_t> targets) {
  const int64_t classes = logits.size / targets.size;
  std::vector<float> losses(targets.size);
  ThreadRows rows(classes);
  parallelRows(logits.size, classes, [&](int64_t offset, int64_t) {
    const int32_t target = targets[offset / classes];
    if (target < 0) return;
    float* row = rows.mine();
    logits.copyTo(offset, classes, row);
    const float score = row[target];
    losses[offset / classes] = softmax(row, classes) - score;
  });
  return std::accumulate(losses.begin(), losses.end(), 0.0);
}

void crossEntropyBackward(Floats logits, Span<int32_t> targets, float weight, Floats gradient) {
  const int64_t classes = logits.size / targets.size;
  ThreadRows rows(classes);
  parallelRows(logits.size, classes, [&](int64_t offset, int64_t) {
    const int32_t target = targets[offset / classes];
    float* row = rows.mine();
    if (target >= 0) {
      logits.copyTo(offset, classes, row);
      softmax(row, classes);
      row[target] -= 1;
    }
    forEachVector(0, classes, [=](int64_t i, int64_t n) {
      gradient.store(offset + i, n, target < 0 ? Vector{} : load(row + i) * weight);
    });
  });
}

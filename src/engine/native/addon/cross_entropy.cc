// A negative target is padding: it adds no loss and gets no gradient.
#include <numeric>

#include "kernels.h"
#include "parallel.h"
#include "vector_math.h"

double crossEntropy(Floats logits, Span<int32_t> targets) {
  const int64_t classes = widthOf(logits, targets.size);
  std::vector<float> losses(targets.size);
  PartRows rows(classes);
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
  const int64_t classes = widthOf(logits, targets.size);
  PartRows rows(classes);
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

namespace {

// Leaves the softmax of a row at `temperature` in `row`, and returns the log of its sum of exponentials.
float softened(Floats scores, int64_t offset, int64_t classes, float temperature, float* row) {
  forEachVector(0, classes,
                [=](int64_t i, int64_t n) { store(row + i, scores.read(offset + i, n) / temperature); });
  return softmax(row, classes);
}

}  // namespace

// The formula is in ops/soft-cross-entropy.ts. Given a `gradient`, it also writes that of `weight` times the
// loss.
double softCrossEntropy(Floats logits, Span<int32_t> targets, Floats teacher, Floats classWeights,
                        float smoothing, float gamma, float temperature, float teacherShare, float weight,
                        Floats gradient) {
  const int64_t classes = widthOf(logits, targets.size), stride = wholeVectors(classes);
  Scratch weightRow(classes);
  float* const weights = weightRow.data();
  if (classWeights)
    classWeights.copyTo(0, classes, weights);
  else
    std::fill_n(weights, classes, 1.0f);
  const float allWeights = std::accumulate(weights, weights + classes, 0.0);
  const float spread = (1 - teacherShare) * smoothing / classes;

  std::vector<float> losses(targets.size);
  PartRows rows(teacher ? 3 * stride : stride);
  parallelRows(logits.size, classes, [&](int64_t offset, int64_t) {
    const int32_t target = targets[offset / classes];
    if (target < 0) {
      if (gradient) std::memset(gradient.address(offset), 0, classes * gradient.elementBytes());
      return;
    }
    float* const chances = rows.mine();
    logits.copyTo(offset, classes, chances);
    const float score = chances[target];
    Vector weightedScores{};
    forEachVector(0, classes,
                  [&](int64_t i, int64_t) { weightedScores += load(chances + i) * load(weights + i); });
    const float logTotal = softmax(chances, classes), surprise = logTotal - score;

    float own = (1 - teacherShare) * (1 - smoothing) * weights[target], ownSlope = own;
    if (gamma > 0) {
      const float miss = std::max(-std::expm1(-surprise), 0.0f);
      own *= std::pow(miss, gamma);
      ownSlope = miss > 0 ? own * (1 + gamma * chances[target] * surprise / miss) : 0;
    }
    float loss = own * surprise;
    if (smoothing > 0) loss += spread * (allWeights * logTotal - sumOf(weightedScores));

    float *const ours = chances + stride, *const theirs = ours + stride;
    const float taught = teacherShare * weights[target] * temperature;
    if (teacher) {
      const float logTotals = softened(logits, offset, classes, temperature, ours) -
                              softened(teacher, offset, classes, temperature, theirs);
      Vector leads{};
      forEachVector(0, classes, [&](int64_t i, int64_t n) {
        leads += load(theirs + i) * (teacher.read(offset + i, n) - logits.read(offset + i, n));
      });
      loss += taught * (sumOf(leads) + temperature * logTotals);
    }
    losses[offset / classes] = loss;
    if (!gradient) return;

    forEachVector(0, classes, [=](int64_t i, int64_t n) {
      const Vector chance = load(chances + i);
      const Vector isTarget = laneNumbers() == static_cast<uint32_t>(target - i) ? splat(1) : Vector{};
      Vector slope = ownSlope * (chance - isTarget) + spread * (allWeights * chance - load(weights + i));
      if (teacher) slope += taught * (load(ours + i) - load(theirs + i));
      gradient.store(offset + i, n, slope * weight);
    });
  });
  return std::accumulate(losses.begin(), losses.end(), 0.0);
}

// Functions of vectors, which libm lacks. Each is good to about 2e-7 and passes NaN on.
#pragma once

#include <cmath>

#include "lanes.h"

inline Vector exponential(Vector x) {
  constexpr float kLowest = -87, kHighest = 88, kRounder = 12582912;  // 1.5 * 2^23
  const Vector clamped = smaller(splat(kHighest), x);
  // e^x = 2^n e^r. Adding the rounder leaves n in the low bits; ln 2 is split in two to keep r exact.
  const Vector shifted = clamped * 1.44269504f + kRounder;
  const Vector n = shifted - kRounder;
  const Vector r = clamped - n * 0.693359375f + n * 2.12194440e-4f;
  const Vector series =
      1 + r * (1 + r * (0.5f + r * (1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f + r * (1 / 720.0f))))));
  return x < kLowest ? Vector{} : series * (Vector)(((Bits)shifted + 127) << 23);
}

inline Vector logistic(Vector x) { return 1 / (1 + exponential(-x)); }

inline Vector hyperbolicTangent(Vector x) {
  const Vector square = x * x;
  const Vector nearZero = x * (1 + square * (-1 / 3.0f + square * (2 / 15.0f - square * (17 / 315.0f))));
  const Vector elsewhere = 2 * logistic(2 * x) - 1;
  return square < 0.04f ? nearZero : elsewhere;
}

// The standard normal distribution function, from formula 7.1.26 of Abramowitz and Stegun.
inline Vector normalCdf(Vector x) {
  const Vector t = 1 / (1 + 0.3275911f * 0.70710678f * magnitude(x));
  const Vector series =
      t * (0.254829592f + t * (-0.284496736f + t * (1.421413741f + t * (-1.453152027f + t * 1.061405429f))));
  const Vector tail = 0.5f * series * exponential(-0.5f * x * x);
  return x < 0 ? tail : 1 - tail;
}

// Turns a row of scores, in whole vectors of memory, into their softmax. Returns the log of the sum of their
// exponentials.
inline float softmax(float* row, int64_t count) {
  Vector peaks = splat(-INFINITY), sums{};
  forEachVector(0, count, [&](int64_t i, int64_t n) {
    peaks = larger(firstLanes(load(row + i), n, -INFINITY), peaks);
  });
  const float highest = largestOf(peaks);
  forEachVector(0, count, [&](int64_t i, int64_t n) {
    const Vector powers = firstLanes(exponential(load(row + i) - highest), n);
    store(row + i, powers);
    sums += powers;
  });
  const float sum = sumOf(sums), inverse = 1 / sum;
  for (int64_t i = 0; i < count; i += kLanes) store(row + i, load(row + i) * inverse);
  return highest + std::log(sum);
}

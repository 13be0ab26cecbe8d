// The same bits as common/random.ts.
#pragma once

#include "lanes.h"

struct RandomKey {
  uint32_t low, high;

  // Of one counter or of a vector of them.
  template <class Counter>
  Counter bits(Counter counter) const {
    return mix(mix(counter + low) ^ high);
  }

  RandomKey subkey(uint32_t index) const { return {bits(index), RandomKey{high, ~low}.bits(index)}; }

 private:
  template <class Word>
  static Word mix(Word x) {
    x = (x ^ (x >> 16)) * 0x7feb352dU;
    x = (x ^ (x >> 15)) * 0x846ca68bU;
    return x ^ (x >> 16);
  }
};

// Drops each value with probability `rate`, by its counter, and scales up the rest.
class Dropout {
 public:
  explicit Dropout(double rate) : threshold_(rate * 4294967296.0), scale_(1 / (1 - rate)) {}

  Vector operator()(RandomKey key, uint32_t first, Vector values) const {
    return values * (key.bits(laneNumbers() + first) < threshold_ ? Vector{} : splat(scale_));
  }

 private:
  uint32_t threshold_;
  float scale_;
};

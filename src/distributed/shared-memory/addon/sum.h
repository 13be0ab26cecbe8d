// Sums of two or more arrays, in the order given. The result may replace one of the terms.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "../../../engine/native/addon/half.h"

using Terms = std::vector<const uint8_t*>;

constexpr size_t kBlock = 1024;

template <class Number>
void sumWide(uint8_t* to, const Terms& terms, size_t bytes) {
  Number total[kBlock];
  for (size_t offset = 0; offset < bytes; offset += sizeof total) {
    const size_t count = std::min(kBlock, (bytes - offset) / sizeof(Number));
    const Number* soFar = reinterpret_cast<const Number*>(terms[0] + offset);
    for (size_t term = 1; term < terms.size(); term++) {
      const Number* values = reinterpret_cast<const Number*>(terms[term] + offset);
      Number* next = term + 1 == terms.size() ? reinterpret_cast<Number*>(to + offset) : total;
#pragma omp simd
      for (size_t i = 0; i < count; i++) next[i] = soFar[i] + values[i];
      soFar = next;
    }
  }
}

// Adds in fp32 and rounds once.
template <auto widen, auto narrow>
void sumHalves(uint8_t* to, const Terms& terms, size_t bytes) {
  forEachVector(0, bytes / sizeof(uint16_t), [&](int64_t i, int64_t n) {
    const auto read = [&](size_t term) {
      return widen(loadAs<Halves>(reinterpret_cast<const uint16_t*>(terms[term]) + i, n));
    };
    Vector total = read(0);
    for (size_t term = 1; term < terms.size(); term++) total += read(term);
    store(reinterpret_cast<uint16_t*>(to) + i, narrow(total), n);
  });
}

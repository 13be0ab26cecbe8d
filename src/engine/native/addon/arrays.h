// JavaScript's typed arrays as the kernels see them. TypeScript has checked every size.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "half.h"

// In the order of FORMATS in formats.ts.
enum class Format { fp32, bf16, fp16 };

template <class T>
struct Span {
  T* data = nullptr;
  int64_t size = 0;

  explicit operator bool() const { return data != nullptr; }
  T* begin() const { return data; }
  T* end() const { return data + size; }
  T& operator[](int64_t index) const { return data[index]; }
};

// Numbers in any format. Loops are written once, in fp32, on vectors that are widened and narrowed on the
// way.
template <class SomeFormat>
struct FloatsIn {
  void* data = nullptr;
  int64_t size = 0;
  SomeFormat format{};

  explicit operator bool() const { return data != nullptr; }
  int64_t elementBytes() const { return format == Format::fp32 ? 4 : 2; }
  char* address(int64_t index) const { return static_cast<char*>(data) + index * elementBytes(); }
  FloatsIn from(int64_t index) const { return {address(index), size - index, format}; }

  Vector read(int64_t index, int64_t lanes) const {
    if (format == Format::fp32) return ::load(at<float>(index), lanes);
    const Halves values = loadAs<Halves>(at<uint16_t>(index), lanes);
    return format == Format::bf16 ? widenBf16(values) : widenFp16(values);
  }

  void write(int64_t index, int64_t lanes, Vector values) const {
    if (format == Format::fp32) return ::store(at<float>(index), values, lanes);
    ::store(at<uint16_t>(index), format == Format::bf16 ? narrowToBf16Quickly(values) : narrowToFp16(values),
            lanes);
  }

  // The same for a loop that goes through the array in order.
  Vector load(int64_t index, int64_t lanes) const {
    askAhead(index);
    return read(index, lanes);
  }

  void store(int64_t index, int64_t lanes, Vector values) const {
    askAhead(index);
    write(index, lanes, values);
  }

  // Also zeroes the rest of the last vector.
  void copyTo(int64_t first, int64_t count, float* to) const {
    forEachVector(0, count,
                  [*this, first, to](int64_t i, int64_t n) { ::store(to + i, read(first + i, n)); });
  }

  void copyFrom(int64_t first, int64_t count, const float* from) const {
    forEachVector(0, count,
                  [*this, first, from](int64_t i, int64_t n) { write(first + i, n, ::load(from + i)); });
  }

 private:
  static constexpr int64_t kBytesAhead = 4096;

  template <class T>
  T* at(int64_t index) const {
    return static_cast<T*>(data) + index;
  }

  // The CPU's own guess stops at every page.
  void askAhead(int64_t index) const {
    if (format == Format::fp32)
      __builtin_prefetch(at<float>(index) + kBytesAhead / 4, 0, 2);
    else
      __builtin_prefetch(at<uint16_t>(index) + kBytesAhead / 2, 0, 2);
  }
};

using Floats = FloatsIn<Format>;

// A format that the compiler knows, so that a loop need not ask at every vector.
template <Format Known>
using FloatsOf = FloatsIn<std::integral_constant<Format, Known>>;

// Calls body(arrays...), with a known format if they are all fp32 or all bf16. Absent arrays suit any.
template <class Body, class... Arrays>
void withKnownFormat(std::tuple<Arrays...> given, Body body) {
  const auto choose = [&](Arrays... arrays) {
    const auto areAll = [&](Format format) { return ((!arrays || arrays.format == format) && ...); };
    if (areAll(Format::fp32)) return body(FloatsOf<Format::fp32>{arrays.data, arrays.size}...);
    if (areAll(Format::bf16)) return body(FloatsOf<Format::bf16>{arrays.data, arrays.size}...);
    body(arrays...);
  };
  std::apply(choose, given);
}

// Zeroed floats of the addon's own, in whole and aligned vectors.
class Scratch {
 public:
  explicit Scratch(int64_t size = 0) : vectors_(divideUp(size, kLanes)) {}
  explicit Scratch(Floats values) : Scratch(values.size) { values.copyTo(0, values.size, data()); }

  float* data() { return reinterpret_cast<float*>(vectors_.data()); }

  // The content is lost if it has to grow.
  float* atLeast(int64_t size) {
    if (static_cast<int64_t>(vectors_.size()) * kLanes < size) *this = Scratch(size);
    return data();
  }

 private:
  struct alignas(sizeof(Vector)) Aligned {
    float values[kLanes];
  };
  std::vector<Aligned> vectors_;
};

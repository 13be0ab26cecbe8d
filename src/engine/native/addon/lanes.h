// One vector register of numbers. Loops are written in these, so that arithmetic goes on while memory is
// read.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>

#if defined(__AVX512BW__) && defined(__AVX512VL__)
#define HAS_AVX512
constexpr int64_t kLanes = 16;
#elif defined(__AVX__)
constexpr int64_t kLanes = 8;
#else
constexpr int64_t kLanes = 4;
#endif

#ifdef __AVX__
#include <immintrin.h>
#endif

using Vector = float __attribute__((vector_size(4 * kLanes)));
using Bits = uint32_t __attribute__((vector_size(4 * kLanes)));
using Halves = uint16_t __attribute__((vector_size(2 * kLanes)));
using Bytes = uint8_t __attribute__((vector_size(kLanes)));

constexpr int64_t kCacheLine = 64;

constexpr int64_t divideUp(int64_t count, int64_t divisor) { return (count + divisor - 1) / divisor; }
constexpr int64_t wholeVectors(int64_t count) { return divideUp(count, kLanes) * kLanes; }

// Calls body(index, lanes) for each vector of a range. Only the last may have fewer than kLanes.
template <class Body>
__attribute__((flatten)) inline void forEachVector(int64_t begin, int64_t end, Body body) {
  int64_t index = begin;
  for (; index + kLanes <= end; index += kLanes) body(index, kLanes);
  if (index < end) body(index, end - index);
}

template <class Body, int... Place>
inline void unrolled(Body body, std::integer_sequence<int, Place...>) {
  (body(Place), ...);
}

// Calls body(0), body(1)... An array that a loop goes through may be left in memory, even if the compiler
// unrolls the loop later.
template <int Count, class Body>
inline void unrolled(Body body) {
  unrolled(body, std::make_integer_sequence<int, Count>());
}

// The lanes that are left out read as zero.
template <class Lanes, class T>
inline Lanes loadAs(const T* from, int64_t lanes) {
  typedef T Unaligned __attribute__((vector_size(sizeof(Lanes)), aligned(1)));
  if (lanes == kLanes) return *reinterpret_cast<const Unaligned*>(from);
#ifdef HAS_AVX512
  const __mmask16 mask = (1 << lanes) - 1;
  if constexpr (sizeof(T) == 4) return (Lanes)_mm512_maskz_loadu_ps(mask, from);
  if constexpr (sizeof(T) == 2) return (Lanes)_mm256_maskz_loadu_epi16(mask, from);
#endif
  Lanes values{};
  std::memcpy(&values, from, lanes * sizeof(T));
  return values;
}

inline Vector load(const float* from, int64_t lanes = kLanes) { return loadAs<Vector>(from, lanes); }

template <class Lanes, class T>
inline void store(T* to, Lanes values, int64_t lanes = kLanes) {
  typedef T Unaligned __attribute__((vector_size(sizeof(Lanes)), aligned(1)));
  if (lanes == kLanes) return void(*reinterpret_cast<Unaligned*>(to) = values);
#ifdef HAS_AVX512
  const __mmask16 mask = (1 << lanes) - 1;
  if constexpr (sizeof(T) == 4) return _mm512_mask_storeu_ps(to, mask, (__m512)values);
  if constexpr (sizeof(T) == 2) return _mm256_mask_storeu_epi16(to, mask, (__m256i)values);
#endif
  const Lanes copy = values;
  std::memcpy(to, &copy, lanes * sizeof(T));
}

// Copies the bits as they are, so that it also serves for words that are not floats.
inline Vector splat(float value) {
  uint32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return (Vector)(Bits{} | bits);
}

// 0, 1, 2...
inline Bits laneNumbers() {
  static constexpr uint32_t kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return loadAs<Bits>(kNumbers, kLanes);
}

// The first lanes of `values`, and `filler` in the rest.
inline Vector firstLanes(Vector values, int64_t lanes, float filler = 0) {
  return lanes == kLanes ? values : laneNumbers() < static_cast<uint32_t>(lanes) ? values : splat(filler);
}

// Either gives its second argument if one is a NaN.
inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }
inline Vector smaller(Vector a, Vector b) { return a < b ? a : b; }

inline Vector magnitude(Vector x) { return (Vector)((Bits)x & 0x7fffffff); }

inline Vector squareRoot(Vector x) {
#ifdef HAS_AVX512
  return _mm512_sqrt_ps(x);
#else
  for (int lane = 0; lane < kLanes; lane++) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
#endif
}

inline Bits widenBytes(Bytes values) {
#ifdef HAS_AVX512
  return (Bits)_mm512_cvtepu8_epi32((__m128i)values);
#else
  return __builtin_convertvector(values, Bits);
#endif
}

inline Bytes narrowToBytes(Bits values) {
#ifdef HAS_AVX512
  return (Bytes)_mm512_cvtepi32_epi8((__m512i)values);
#else
  return __builtin_convertvector(values, Bytes);
#endif
}

// a * b + c, rounded the same way wherever it is used.
inline Vector multiplyAdd(Vector a, Vector b, Vector c) {
#ifdef HAS_AVX512
  return _mm512_fmadd_ps(a, b, c);
#elif defined(__FP_FAST_FMAF)
  for (int lane = 0; lane < kLanes; lane++) c[lane] = __builtin_fmaf(a[lane], b[lane], c[lane]);
  return c;
#else
  return a * b + c;
#endif
}

// Takes lanes from `a` and `b` in turn, from the first half of each or from the second.
template <int Half, int... Lane>
inline Vector interleave(Vector a, Vector b, std::integer_sequence<int, Lane...>) {
  return Vector{(Lane % 2 ? b : a)[Half * kLanes / 2 + Lane / 2]...};
}

template <int Half>
inline Vector interleave(Vector a, Vector b) {
  return interleave<Half>(a, b, std::make_integer_sequence<int, kLanes>());
}

template <class Combine>
inline float reduce(Vector values, Combine combine) {
#pragma GCC unroll 4
  for (int left = kLanes; left > 1; left /= 2)
    values = combine(interleave<0>(values, values), interleave<1>(values, values));
  return values[0];
}

inline float sumOf(Vector values) {
  return reduce(values, [](Vector a, Vector b) { return a + b; });
}

inline float largestOf(Vector values) { return reduce(values, larger); }

// Each round moves one bit of an element's column number into its row number.
inline void transposeSquare(Vector (&rows)[kLanes]) {
#pragma GCC unroll 4
  for (int left = kLanes; left > 1; left /= 2) {
    Vector mixed[kLanes];
#pragma GCC unroll 8
    for (int row = 0; row < kLanes / 2; row++) {
      mixed[2 * row] = interleave<0>(rows[row], rows[row + kLanes / 2]);
      mixed[2 * row + 1] = interleave<1>(rows[row], rows[row + kLanes / 2]);
    }
#pragma GCC unroll 16
    for (int row = 0; row < kLanes; row++) rows[row] = mixed[row];
  }
}

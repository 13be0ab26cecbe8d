// Products are computed on words of 32 bits: one fp32 value, or two bf16 values that follow each other along
// the summed axis. Words travel as floats, whichever they hold.
#pragma once

#include <stdexcept>

#include "arrays.h"

// A CPU with AMX multiplies pairs no faster than fp32, and oneDNN has its far faster instructions.
#if defined(HAS_AVX512) && defined(__AVX512BF16__) && !defined(__AMX_BF16__)
#define MULTIPLIES_PAIRS
constexpr bool kMultipliesPairs = true;
#else
constexpr bool kMultipliesPairs = false;
#endif

using Bf16 = uint16_t;

template <class Value>
constexpr int64_t kValuesAWord = sizeof(float) / sizeof(Value);

template <class Value>
using ArrayOf = FloatsOf<std::is_same_v<Value, Bf16> ? Format::bf16 : Format::fp32>;

template <class Value>
constexpr int64_t wordsFor(int64_t values) {
  return divideUp(values, kValuesAWord<Value>);
}

// Calls body with a value of the type that stores `format`.
template <class Body>
void withValueOf(Format format, Body body) {
  if (format == Format::fp32) return body(float{});
#ifdef MULTIPLIES_PAIRS
  if (format == Format::bf16) return body(Bf16{});
#endif
  throw std::invalid_argument("the tiles cannot multiply this format here");
}

template <class Value>
struct Words;

template <>
struct Words<float> {
  // From values that follow each other in memory, of which `count` may be read.
  static Vector along(const float* from, int64_t count) { return load(from, std::min(count, kLanes)); }

  // From rows, a word for each column. Only a pair reads the second row, and takes zeros if it is null.
  static Vector across(const float* row, const float*, int64_t lanes) { return load(row, lanes); }

  // Makes a row of words from fp32 rows that arrive in turn. `half` says which of a word's values these are.
  static void putAcross(float* words, int, Vector values) { store(words, values); }

  static Vector multiplyAdd(Vector a, Vector b, Vector sum) { return sum + a * b; }
  static Vector multiplyAdd(const float& a, Vector b, Vector sum) { return sum + a * b; }
};

#ifdef MULTIPLIES_PAIRS
template <>
struct Words<Bf16> {
  static Vector along(const Bf16* from, int64_t count) {
    return (Vector)_mm512_maskz_loadu_epi16(count >= 2 * kLanes ? ~0u : (1u << count) - 1, from);
  }

  static Vector across(const Bf16* row, const Bf16* nextRow, int64_t lanes) {
    const Bits first = (Bits)_mm512_cvtepu16_epi32((__m256i)loadAs<Halves>(row, lanes));
    return (Vector)(nextRow ? first | (Bits)widenBf16(loadAs<Halves>(nextRow, lanes)) : first);
  }

  // Rounds fp32 values into the same two arrangements.
  static Vector roundedAlong(Vector first, Vector next) { return (Vector)_mm512_cvtne2ps_pbh(next, first); }

  static Vector roundedAcross(Vector row, Vector nextRow) {
    const Bits inTurn = laneNumbers() | (laneNumbers() + kLanes) << 16;
    return (Vector)_mm512_permutexvar_epi16((__m512i)inTurn, (__m512i)roundedAlong(row, nextRow));
  }

  static void putAcross(float* words, int half, Vector values) {
    store(words, half == 0 ? values : roundedAcross(load(words), values));
  }

  // In assembly, because GCC copies the sum to another register and back, and cannot broadcast as it reads.
  static Vector multiplyAdd(Vector a, Vector b, Vector sum) {
    asm("vdpbf16ps %2, %1, %0" : "+v"(sum) : "v"(b), "v"(a));
    return sum;
  }
  static Vector multiplyAdd(const float& a, Vector b, Vector sum) {
    asm("vdpbf16ps %2%{1to16%}, %1, %0" : "+v"(sum) : "v"(b), "m"(a));
    return sum;
  }
};
#endif

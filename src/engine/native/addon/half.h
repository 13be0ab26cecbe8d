// Conversions between fp32 and the 16-bit formats: round to nearest even, subnormals and infinities kept.
#pragma once

#include "lanes.h"

inline Vector widenBf16(Halves values) {
#ifdef HAS_AVX512
  return (Vector)((Bits)_mm512_cvtepu16_epi32((__m256i)values) << 16);
#else
  return (Vector)(__builtin_convertvector(values, Bits) << 16);
#endif
}

// In integers, because the CPU's own instruction flushes subnormals.
inline Halves narrowToBf16(Vector values) {
  const Bits bits = (Bits)values, rounded = (bits + 0x7fff + ((bits >> 16) & 1)) >> 16;
  return __builtin_convertvector(values == values ? rounded : Bits{} + 0x7fc0, Halves);
}

// For the results of arithmetic, whose subnormals are flushed anyway.
inline Halves narrowToBf16Quickly(Vector values) {
#if defined(HAS_AVX512) && defined(__AVX512BF16__)
  return (Halves)_mm512_cvtneps_pbh(values);
#else
  return narrowToBf16(values);
#endif
}

#ifdef HAS_AVX512
inline Vector widenFp16(Halves values) { return _mm512_cvtph_ps((__m256i)values); }
inline Halves narrowToFp16(Vector values) {
  return (Halves)_mm512_cvtps_ph(values, _MM_FROUND_TO_NEAREST_INT);
}
#elif defined(__F16C__)
inline Vector widenFp16(Halves values) { return _mm256_cvtph_ps((__m128i)values); }
inline Halves narrowToFp16(Vector values) {
  return (Halves)_mm256_cvtps_ph(values, _MM_FROUND_TO_NEAREST_INT);
}
#else
using Fp16s = _Float16 __attribute__((vector_size(2 * kLanes)));
inline Vector widenFp16(Halves values) { return __builtin_convertvector((Fp16s)values, Vector); }
inline Halves narrowToFp16(Vector values) { return (Halves) __builtin_convertvector(values, Fp16s); }
#endif

// Conversions between fp32 and the 16-bit formats: round to nearest even, subnormals and infinities kept.
#pragma once

#include "lanes.h"

#ifdef __aarch64__
#include <arm_neon.h>
#endif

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
#elif defined(__aarch64__)
inline Vector widenFp16(Halves values) { return (Vector)vcvt_f32_f16((float16x4_t)values); }
inline Halves narrowToFp16(Vector values) { return (Halves)vcvt_f16_f32((float32x4_t)values); }
#else
// By hand, as compilers before GCC 12 and Clang 15 have no _Float16 here.
constexpr uint32_t kFp16Rebias = (127 - 15) << 23, kFp16Infinity = 0x7c00;
// Added to this, whose last bit is worth 2^-24, a subnormal fp16 has its own bits at the bottom.
constexpr float kFp16Aligner = 0.5f;

inline Vector widenFp16(Halves values) {
  const Bits bits = __builtin_convertvector(values, Bits), size = bits & 0x7fff;
  const Bits subnormal = (Bits)((Vector)((Bits)splat(kFp16Aligner) + size) - kFp16Aligner);
  const Bits normal = (size << 13) + kFp16Rebias;
  const Bits wide = size < 0x400 ? subnormal : size < kFp16Infinity ? normal : normal | 0x7f800000;
  return (Vector)(wide | (bits & 0x8000) << 16);
}

inline Halves narrowToFp16(Vector values) {
  const Vector size = magnitude(values);
  const Bits bits = (Bits)size, subnormal = (Bits)(size + kFp16Aligner) - (Bits)splat(kFp16Aligner);
  const Bits normal = (bits - kFp16Rebias + 0xfff + ((bits >> 13) & 1)) >> 13;
  const Bits beyond = size == size ? Bits{} + kFp16Infinity : Bits{} + 0x7e00;
  const Bits narrow = size < 0x1p-14f ? subnormal : size < 0x1p16f ? normal : beyond;
  return __builtin_convertvector(narrow | ((Bits)values >> 16 & 0x8000), Halves);
}
#endif

/** Conversions among the formats without the addon: round to nearest even, subnormals and infinities kept. */
import { type FloatArray, formatOf } from './formats.ts';

/** As fp32 bits: fp16's least normal number, and the least number that rounds to its infinity. */
const FP16_LEAST_NORMAL = 0x38800000;
const FP16_OVERFLOW = 0x477ff000;
const INFINITY = 0x7f800000;
/** Between the two formats' exponent biases, in the place of fp32's exponent. */
const REBIAS = (127 - 15) << 23;

let fp16Values: Float32Array | undefined;

export function bitsOf(values: Float32Array): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.length);
}

function fp16Value(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

function widenFp16(from: Int16Array, to: Float32Array): void {
  fp16Values ??= new Float32Array(2 ** 16).map((_, bits) => fp16Value(bits));
  const table = fp16Values;
  for (let i = 0; i < from.length; i++) to[i] = table[from[i] & 0xffff];
}

function widenBf16(from: Uint16Array, to: Float32Array): void {
  const bits = bitsOf(to);
  for (let i = 0; i < from.length; i++) bits[i] = from[i] << 16;
}

function narrowToFp16(from: Float32Array, to: Int16Array): void {
  const bits = bitsOf(from);
  for (let i = 0; i < from.length; i++) {
    const magnitude = bits[i] & 0x7fffffff;
    let narrow: number;
    if (magnitude >= FP16_OVERFLOW) narrow = magnitude > INFINITY ? 0x7e00 : 0x7c00;
    else if (magnitude >= FP16_LEAST_NORMAL)
      narrow = (magnitude - REBIAS + 0xfff + ((magnitude >> 13) & 1)) >> 13;
    // Next to a half, fp32's steps are fp16's subnormal ones.
    else narrow = (Math.fround(Math.abs(from[i]) + 0.5) - 0.5) * 2 ** 24;
    to[i] = ((bits[i] >> 16) & 0x8000) | narrow;
  }
}

function narrowToBf16(from: Float32Array, to: Uint16Array): void {
  const bits = bitsOf(from);
  for (let i = 0; i < from.length; i++) {
    const value = bits[i];
    to[i] = (value & 0x7fffffff) > INFINITY ? 0x7fc0 : (value + 0x7fff + ((value >> 16) & 1)) >> 16;
  }
}

export function convert(from: FloatArray, to: FloatArray): void {
  if (formatOf(from) === formatOf(to)) to.set(from);
  else if (from instanceof Float32Array) {
    if (to instanceof Uint16Array) narrowToBf16(from, to);
    else narrowToFp16(from, to as Int16Array);
  } else if (to instanceof Float32Array) {
    if (from instanceof Uint16Array) widenBf16(from, to);
    else widenFp16(from, to);
  } else {
    const wide = new Float32Array(from.length);
    convert(from, wide);
    convert(wide, to);
  }
}

/** The safetensors element types we read, and how each becomes fp32. */

export interface Dtype {
  bytes: number;
  get(view: DataView, byteOffset: number): number;
}

function fromHalf(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  const magnitude = exponent === 0 ? fraction : (fraction + 0x400) * (1 << (exponent - 1));
  return (sign * magnitude) / 2 ** 24;
}

const word = new DataView(new ArrayBuffer(4));

function fromBfloat(bits: number): number {
  word.setUint16(0, bits);
  return word.getFloat32(0);
}

export const DTYPES: ReadonlyMap<string, Dtype> = new Map<string, Dtype>([
  ['F32', { bytes: 4, get: (view, at): number => view.getFloat32(at, true) }],
  ['F16', { bytes: 2, get: (view, at): number => fromHalf(view.getUint16(at, true)) }],
  ['BF16', { bytes: 2, get: (view, at): number => fromBfloat(view.getUint16(at, true)) }],
  ['F64', { bytes: 8, get: (view, at): number => view.getFloat64(at, true) }],
  ['I64', { bytes: 8, get: (view, at): number => Number(view.getBigInt64(at, true)) }],
  ['I8', { bytes: 1, get: (view, at): number => view.getInt8(at) }],
]);

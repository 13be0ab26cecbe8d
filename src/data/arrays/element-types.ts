/** The types that arrays store, and how their bytes become numbers or names. */
import { endianness } from 'node:os';

export type Elements =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

export interface ElementType {
  /** As NumPy has it. `str` is UTF-32 and `bytes` UTF-8, both padded with zeros. */
  name: ElementName | 'str' | 'bytes';
  bytes: number;
  isBigEndian: boolean;
}

function widenHalf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 0x1f, bits & 0x3ff];
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === 0x1f) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

let halves: Float32Array | undefined;

function widenHalves(buffer: ArrayBufferLike): Float32Array {
  halves ??= new Float32Array(2 ** 16).map((_, bits) => widenHalf(bits));
  const values = new Float32Array(new Uint16Array(buffer));
  for (let at = 0; at < values.length; at++) values[at] = halves[values[at]];
  return values;
}

const VIEWS = {
  bool: (buffer) => new Uint8Array(buffer),
  uint8: (buffer) => new Uint8Array(buffer),
  int8: (buffer) => new Int8Array(buffer),
  uint16: (buffer) => new Uint16Array(buffer),
  int16: (buffer) => new Int16Array(buffer),
  uint32: (buffer) => new Uint32Array(buffer),
  int32: (buffer) => new Int32Array(buffer),
  uint64: (buffer) => Float64Array.from(new BigUint64Array(buffer), Number),
  int64: (buffer) => Float64Array.from(new BigInt64Array(buffer), Number),
  float16: widenHalves,
  float32: (buffer) => new Float32Array(buffer),
  float64: (buffer) => new Float64Array(buffer),
} satisfies Record<string, (buffer: ArrayBufferLike) => Elements>;

export type ElementName = keyof typeof VIEWS;

export function isElementName(name: string): name is ElementName {
  return Object.hasOwn(VIEWS, name);
}

/** An aligned copy in this machine's byte order. */
function inHostOrder(stored: Uint8Array, bytes: number, isBigEndian: boolean): ArrayBuffer {
  const { buffer } = new Uint8Array(stored);
  if (isBigEndian === (endianness() === 'BE')) return buffer;
  if (bytes === 2) Buffer.from(buffer).swap16();
  if (bytes === 4) Buffer.from(buffer).swap32();
  if (bytes === 8) Buffer.from(buffer).swap64();
  return buffer;
}

export function numbersOf(stored: Uint8Array, { name, bytes, isBigEndian }: ElementType): Elements {
  if (!isElementName(name)) throw new Error(`${name} is not a type of number.`);
  return name === 'uint8' ? stored : VIEWS[name](inHostOrder(stored, bytes, isBigEndian));
}

function textsOf(stored: Uint8Array, { name, bytes, isBigEndian }: ElementType): string[] {
  const decoder = new TextDecoder();
  const character = (code: number): string => String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  return Array.from({ length: stored.length / bytes }, (_, at) => {
    const item = stored.subarray(at * bytes, (at + 1) * bytes);
    if (name === 'bytes') return decoder.decode(item);
    return Array.from(new Uint32Array(inHostOrder(item, 4, isBigEndian)), character).join('');
  });
}

/** Each element as a table would spell it. */
export function namesOf(stored: Uint8Array, type: ElementType): string[] {
  switch (type.name) {
    case 'str':
    case 'bytes':
      return textsOf(stored, type).map((text) => text.replaceAll('\0', '').trim().normalize());
    case 'bool':
      return Array.from(stored, (byte) => String(byte !== 0));
    case 'int64':
      return Array.from(new BigInt64Array(inHostOrder(stored, 8, type.isBigEndian)), String);
    case 'uint64':
      return Array.from(new BigUint64Array(inHostOrder(stored, 8, type.isBigEndian)), String);
    default:
      return Array.from(numbersOf(stored, type), String);
  }
}

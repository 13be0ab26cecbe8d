/** The idx format: two zero bytes, an element type, a rank, the dimensions, then the elements, all big-endian. */

import { endianness } from 'node:os';
import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import { readBytes } from '../files.ts';

export type Elements = Uint8Array | Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

export interface IdxFile {
  file: string;
  elementType: string;
  shape: number[];
  values: Elements;
}

interface ElementType {
  name: string;
  array: { new (buffer: ArrayBufferLike): Elements; BYTES_PER_ELEMENT: number };
}

const ELEMENT_TYPES = new Map<number, ElementType>([
  [0x08, { name: 'uint8', array: Uint8Array }],
  [0x09, { name: 'int8', array: Int8Array }],
  [0x0b, { name: 'int16', array: Int16Array }],
  [0x0c, { name: 'int32', array: Int32Array }],
  [0x0d, { name: 'float32', array: Float32Array }],
  [0x0e, { name: 'float64', array: Float64Array }],
]);
const MAX_RANK = 4;

function elementsOf(body: Buffer, { name, array }: ElementType): Elements {
  if (name === 'uint8') return new Uint8Array(body.buffer, body.byteOffset, body.length);
  // A copy, because the header leaves wide elements unaligned.
  const { buffer } = new Uint8Array(body);
  if (endianness() === 'LE') {
    if (array.BYTES_PER_ELEMENT === 2) Buffer.from(buffer).swap16();
    if (array.BYTES_PER_ELEMENT === 4) Buffer.from(buffer).swap32();
    if (array.BYTES_PER_ELEMENT === 8) Buffer.from(buffer).swap64();
  }
  return new array(buffer);
}

export async function readIdx(file: string): Promise<IdxFile> {
  const bytes = await readBytes(file);
  const type = ELEMENT_TYPES.get(bytes[2]);
  const rank = bytes[3];
  const start = 4 + 4 * rank;
  if (bytes[0] !== 0 || bytes[1] !== 0 || !type || !rank) {
    throw new InputError(`${file}: not an idx file, which starts with 00 00, an element type and a rank.`);
  }
  if (rank > MAX_RANK) throw new InputError(`${file}: has ${rank} dimensions, and the limit is ${MAX_RANK}.`);
  if (bytes.length < start) throw new InputError(`${file}: ends inside its header. Fetch or write it again.`);
  const shape = Array.from({ length: rank }, (_, axis) => bytes.readUInt32BE(4 + 4 * axis));
  const stated = elementCount(shape) * type.array.BYTES_PER_ELEMENT;
  if (stated !== bytes.length - start) {
    throw new InputError(
      `${file}: the header states ${shape.join('×')} ${type.name} (${stated} bytes), ` +
        `but ${bytes.length - start} bytes follow. Fetch or write it again.`,
    );
  }
  if (stated === 0) throw new InputError(`${file}: holds no data (its shape is ${shape.join('×')}).`);
  const values = elementsOf(bytes.subarray(start), type);
  const bad = type.name.startsWith('float')
    ? values.findIndex((value) => !Number.isFinite(Math.fround(value)))
    : -1;
  if (bad >= 0) {
    const row = Math.floor(bad / elementCount(shape.slice(1))) + 1;
    throw new InputError(`${file}: row ${row} holds ${values[bad]}. Replace it with a finite fp32 number.`);
  }
  return { file, elementType: type.name, shape, values };
}

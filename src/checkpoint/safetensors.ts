/** Reads and writes safetensors files a range at a time, so that no one holds a whole model. */

import { closeSync, openSync, statSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../common/errors.ts';
import { elementCount } from '../common/shape.ts';
import type { TensorSource } from '../common/tensor-slice.ts';
import { replaceFile } from './durable.ts';
import { applyScales, scaleNameOf, scalesFit } from './int8.ts';
import { DTYPES } from './safetensors-dtypes.ts';
import { encodeHeader, readFully, readHeader, type StoredTensor } from './safetensors-header.ts';
import { checkRange, type OpenTensors } from './tensor-source.ts';

const CHUNK_ELEMENTS = 2 ** 18;

export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

function openFile(file: string): number {
  try {
    if (!statSync(file).isFile()) throw new Error('it is not a file');
    return openSync(file, 'r');
  } catch (error) {
    const reason = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new InputError(`${file}: cannot read the weights: ${reason}. Check the path.`);
  }
}

export function openSafetensors(file: string): OpenTensors {
  const descriptor = openFile(file);
  let tensors: Map<string, StoredTensor>;
  try {
    tensors = readHeader(file, descriptor);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  const shapes = new Map([...tensors].map(([name, { shape }]) => [name, shape]));
  for (const [name, { dtype }] of tensors) if (dtype === 'I8') shapes.delete(scaleNameOf(name));
  let isOpen = true;

  function readStored(name: string, start: number, into: Float32Array): void {
    const { dtype, begin } = tensors.get(name) as StoredTensor;
    if (dtype === 'F32') {
      readFully(file, descriptor, bytesOf(into), begin + 4 * start);
      return;
    }
    // Refused only here, so that a mask or counter nobody reads does not rule out the file.
    const type = DTYPES.get(dtype);
    if (!type) {
      const known = [...DTYPES.keys()].join(', ');
      throw new InputError(
        `${file}: ${JSON.stringify(name)} has dtype ${dtype}. Save it as one of ${known}.`,
      );
    }
    const chunk = new Uint8Array(Math.min(into.length, CHUNK_ELEMENTS) * type.bytes);
    const view = new DataView(chunk.buffer);
    for (let done = 0; done < into.length; done += CHUNK_ELEMENTS) {
      const count = Math.min(CHUNK_ELEMENTS, into.length - done);
      readFully(file, descriptor, chunk.subarray(0, count * type.bytes), begin + (start + done) * type.bytes);
      for (let i = 0; i < count; i++) into[done + i] = type.get(view, i * type.bytes);
    }
  }

  function read(name: string, start: number, into: Float32Array): void {
    if (!isOpen) throw new Error(`${file} was read after it was closed`);
    checkRange(shapes, name, start, into.length);
    readStored(name, start, into);
    const { dtype, shape } = tensors.get(name) as StoredTensor;
    if (dtype !== 'I8') return;
    const scaleShape = tensors.get(scaleNameOf(name))?.shape;
    if (!scaleShape || !scalesFit(shape, scaleShape) || tensors.has(`${name}_zero_point`)) {
      throw new InputError(
        `${file}: ${JSON.stringify(name)} has dtype I8, and is not quantized by a scale for each channel alone. Save it as F32.`,
      );
    }
    const values = new Float32Array(elementCount(scaleShape));
    readStored(scaleNameOf(name), 0, values);
    applyScales(into, start, shape, { shape: scaleShape, values });
  }

  function close(): void {
    if (isOpen) closeSync(descriptor);
    isOpen = false;
  }

  return { shapes, read, close };
}

/** A tensor's elements, a range at a time. Each range is valid until the next is asked for. */
export function* rangesOf(
  source: TensorSource,
  name: string,
  buffer: Float32Array = new Float32Array(CHUNK_ELEMENTS),
): Generator<{ start: number; values: Float32Array }> {
  const count = elementCount(source.shapes.get(name) ?? []);
  for (let start = 0; start < count; start += CHUNK_ELEMENTS) {
    const values = buffer.subarray(0, Math.min(CHUNK_ELEMENTS, count - start));
    source.read(name, start, values);
    yield { start, values };
  }
}

/** The bytes of an fp32 file. Each chunk is valid until the next is asked for. */
export function* encodeSafetensors(source: TensorSource): Generator<Uint8Array> {
  yield encodeHeader(Array.from(source.shapes, ([name, shape]) => ({ name, dtype: 'F32', shape })));
  const buffer = new Float32Array(CHUNK_ELEMENTS);
  for (const name of source.shapes.keys())
    for (const { values } of rangesOf(source, name, buffer)) yield bytesOf(values);
}

export function writeSafetensors(file: string, source: TensorSource): void {
  replaceFile(file, encodeSafetensors(source));
}

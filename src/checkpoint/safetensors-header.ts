/** A safetensors file is an 8-byte length, that many bytes of JSON, then the tensors' bytes with no gaps. */

import { fstatSync, readSync } from 'node:fs';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { elementCount } from '../common/shape.ts';
import { isShape } from './json-file.ts';
import { DTYPES, type Dtype } from './safetensors-dtypes.ts';

/** The reference implementation's limit. */
const MAX_HEADER_BYTES = 100_000_000;
const MAX_READ_BYTES = 2 ** 30;

export interface StoredTensor {
  dtype: string;
  shape: number[];
  /** Byte positions in the file. */
  begin: number;
  end: number;
}

export function readFully(file: string, descriptor: number, into: Uint8Array, position: number): void {
  for (let done = 0; done < into.length; ) {
    const part = into.subarray(done, done + MAX_READ_BYTES);
    const count = readSync(descriptor, part, 0, part.length, position + done);
    if (count === 0) throw invalid(file, 'it is cut short');
    done += count;
  }
}

function invalid(file: string, reason: string): InputError {
  return new InputError(`${file}: not a valid safetensors file: ${reason}. Copy or export it again.`);
}

function refuseOtherFormats(file: string, opening: Buffer): void {
  if (opening.toString('latin1', 0, 4) === 'PK\x03\x04' || opening.toString('hex', 0, 4) === '80028a0a') {
    throw new InputError(
      `${file}: this is a zip or pickle file, such as torch.save writes. Convert it with safetensors.torch.save_file.`,
    );
  }
  if (opening.toString('latin1') === 'version ') {
    throw new InputError(
      `${file}: this is a Git LFS pointer, not the weights. Fetch them with git lfs pull.`,
    );
  }
}

function parseEntry(file: string, name: string, entry: unknown, dataStart: number): StoredTensor {
  const { dtype, shape, data_offsets: offsets } = isObject(entry) ? entry : {};
  if (typeof dtype !== 'string' || !isShape(shape) || !isShape(offsets) || offsets.length !== 2) {
    throw invalid(file, `${JSON.stringify(name)} lacks a proper dtype, shape or data_offsets`);
  }
  const [begin, end] = offsets;
  const width = DTYPES.get(dtype)?.bytes;
  if (end < begin || (width && end - begin !== width * elementCount(shape))) {
    throw invalid(file, `the size of ${JSON.stringify(name)} does not match its shape`);
  }
  return { dtype, shape, begin: dataStart + begin, end: dataStart + end };
}

function parseJson(file: string, bytes: Buffer): Record<string, unknown> {
  let header: unknown;
  try {
    header = JSON.parse(bytes.toString());
  } catch {
    throw invalid(file, 'its header is not JSON');
  }
  if (!isObject(header)) throw invalid(file, 'its header is not a JSON object');
  return header;
}

export function readHeader(file: string, descriptor: number): Map<string, StoredTensor> {
  const { size } = fstatSync(descriptor);
  const opening = Buffer.alloc(8);
  readFully(file, descriptor, opening, 0);
  const length = Number(opening.readBigUInt64LE());
  if (length > Math.min(MAX_HEADER_BYTES, size - 8)) {
    refuseOtherFormats(file, opening);
    throw invalid(file, length > MAX_HEADER_BYTES ? 'its header claims more than 100 MB' : 'it is cut short');
  }
  const json = Buffer.alloc(length);
  readFully(file, descriptor, json, 8);

  const tensors = new Map<string, StoredTensor>();
  for (const [name, entry] of Object.entries(parseJson(file, json))) {
    if (name !== '__metadata__') tensors.set(name, parseEntry(file, name, entry, 8 + length));
  }
  let position = 8 + length;
  for (const { begin, end } of [...tensors.values()].sort((a, b) => a.begin - b.begin || a.end - b.end)) {
    if (begin !== position) throw invalid(file, 'its tensors overlap or leave a gap');
    position = end;
  }
  if (position !== size)
    throw invalid(file, position > size ? 'it is cut short' : 'bytes follow its last tensor');
  return tensors;
}

/** The length and header for tensors that follow in the order given. */
export function encodeHeader(
  tensors: Iterable<{ name: string; dtype: string; shape: readonly number[] }>,
): Buffer {
  // Hugging Face's loaders want to be told that the layouts are PyTorch's.
  const entries: [string, object][] = [['__metadata__', { format: 'pt' }]];
  let position = 0;
  for (const { name, dtype, shape } of tensors) {
    const end = position + (DTYPES.get(dtype) as Dtype).bytes * elementCount(shape);
    entries.push([name, { dtype, shape, data_offsets: [position, end] }]);
    position = end;
  }
  const json = Buffer.from(JSON.stringify(Object.fromEntries(entries)));
  // Padding keeps the data aligned for readers that map the file.
  const header = Buffer.alloc(8 + Math.ceil(json.length / 8) * 8, ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  json.copy(header, 8);
  return header;
}

/** A run of bytes, in memory or in an open file. Either kind can be posted to another thread without a copy. */
import { closeSync, readSync } from 'node:fs';
import { messageOf, RunError } from '../../common/errors.ts';

export interface FileBytes {
  /** Stays open for as long as its thread lives, so the file may be removed meanwhile. */
  descriptor: number;
  /** Where in the file the bytes start, if it has a header. */
  offset?: number;
  byteLength: number;
  /** For messages only. */
  path: string;
}

export type Bytes = SharedArrayBuffer | FileBytes;

/** Up to this much is read once and held. More stays in the system's page cache, which all ranks share. */
export const MOST_HELD_BYTES = 2 ** 26;

export function readInto(
  { descriptor, offset = 0, path }: FileBytes,
  position: number,
  target: NodeJS.ArrayBufferView,
  start = 0,
  length = target.byteLength,
): void {
  try {
    for (let done = 0; done < length; ) {
      const count = readSync(descriptor, target, start + done, length - done, offset + position + done);
      if (count === 0) throw new Error('it was cut short');
      done += count;
    }
  } catch (error) {
    throw new RunError(`${path}: cannot be read (${messageOf(error)}). Check its disk, and run again.`);
  }
}

/** A small file's content, after which it is closed; or else the file. */
export function heldIfSmall(file: FileBytes): Bytes {
  if (file.byteLength > MOST_HELD_BYTES) return file;
  const memory = new SharedArrayBuffer(file.byteLength);
  readInto(file, 0, new Uint8Array(memory));
  closeSync(file.descriptor);
  return memory;
}

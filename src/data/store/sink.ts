/** Takes numbers as they come, and holds a bounded part of them in memory. */
import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, RunError } from '../../common/errors.ts';
import { type Bytes, heldIfSmall, MOST_HELD_BYTES } from './bytes.ts';
import { ARRAY_CLASSES, type NumberArrays, type NumberType } from './column.ts';

const WRITTEN_AT_ONCE = 2 ** 20;

/** A disk that is full or read-only. */
export class StoreWriteError extends RunError {
  readonly reason: string;

  constructor(folder: string, cause: unknown) {
    super(
      `${folder}: cannot hold the converted data (${messageOf(cause)}). Free some space, or set TRAINER_DATA_CACHE to a writable folder with room.`,
    );
    this.reason = messageOf(cause);
  }
}

export class Sink {
  /** Where it is kept, if it is. */
  readonly path: string | undefined;
  readonly #type: NumberType;
  readonly #hash = createHash('sha256');
  #buffer: NumberArrays[NumberType];
  #buffered = 0;
  #writtenBytes = 0;
  #descriptor: number | undefined;

  /** With no `path`, what outgrows memory goes to a temporary file that has no name, and so ends with the process. */
  constructor(type: NumberType, path?: string) {
    this.path = path;
    this.#type = type;
    this.#buffer = new ARRAY_CLASSES[type](1024);
  }

  /** Of a kept file, once finished. */
  get sha256(): string {
    return this.#hash.copy().digest('hex');
  }

  add(values: ArrayLike<number>): void {
    if (this.#buffered + values.length > this.#buffer.length) this.#makeRoom(values.length);
    this.#buffer.set(values, this.#buffered);
    this.#buffered += values.length;
  }

  finish(): Bytes {
    if (this.path === undefined && this.#descriptor === undefined) {
      const memory = new SharedArrayBuffer(this.#buffered * this.#buffer.BYTES_PER_ELEMENT);
      new Uint8Array(memory).set(new Uint8Array(this.#buffer.buffer, 0, memory.byteLength));
      this.#buffer = new Uint8Array(0);
      return memory;
    }
    const descriptor = this.#flush();
    const bytes = heldIfSmall({ descriptor, byteLength: this.#writtenBytes, path: this.path ?? tmpdir() });
    if (bytes instanceof SharedArrayBuffer) this.#descriptor = undefined;
    this.#buffer = new Uint8Array(0);
    return bytes;
  }

  /** Closes the file of a build that failed, so that its disk gets the space back. */
  abandon(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #makeRoom(count: number): void {
    const most = this.path === undefined ? MOST_HELD_BYTES : WRITTEN_AT_ONCE;
    if ((this.#buffered + count) * this.#buffer.BYTES_PER_ELEMENT > most) this.#flush();
    const needed = this.#buffered + count;
    if (needed <= this.#buffer.length) return;
    const larger = new ARRAY_CLASSES[this.#type](2 ** Math.ceil(Math.log2(needed)));
    larger.set(this.#buffer.subarray(0, this.#buffered));
    this.#buffer = larger;
  }

  #flush(): number {
    const bytes = new Uint8Array(this.#buffer.buffer, 0, this.#buffered * this.#buffer.BYTES_PER_ELEMENT);
    try {
      this.#descriptor ??= this.#open();
      writeFileSync(this.#descriptor, bytes);
    } catch (error) {
      throw new StoreWriteError(this.path ?? tmpdir(), error);
    }
    if (this.path !== undefined) this.#hash.update(bytes);
    this.#writtenBytes += bytes.length;
    this.#buffered = 0;
    return this.#descriptor;
  }

  #open(): number {
    if (this.path !== undefined) return openSync(this.path, 'wx+');
    const path = join(tmpdir(), `trainer-${randomUUID()}`);
    const descriptor = openSync(path, 'wx+', 0o600);
    rmSync(path);
    return descriptor;
  }
}

/** From the recipe's paths to bytes. */
import { createReadStream, existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGunzip, gunzip } from 'node:zlib';
import { globSync, isDynamicPattern } from 'tinyglobby';
import { codeOf, InputError, messageOf } from '../common/errors.ts';
import type { DataSource } from '../recipe/recipe.ts';
import { peek } from './peek.ts';

/** The most that Node reads in one piece. */
const MAX_FILE_BYTES = 2 ** 31 - 1;

export const BLOCK_BYTES = 2 ** 20;

/** The files behind a recipe key. A glob's matches are sorted, so that every machine sees the same rows. */
export function expandPaths(patterns: string | string[], key: string): string[] {
  return [patterns].flat().flatMap((pattern) => {
    if (existsSync(pattern)) return [pattern];
    if (!isDynamicPattern(pattern)) throw new InputError(`${pattern}: no such file. Check ${key}.`);
    // Starting from the deepest real folder keeps brackets in its name from being read as a pattern.
    const parts = pattern.split('/');
    let depth = parts.length - 1;
    while (depth > 0 && !existsSync(`${parts.slice(0, depth).join('/')}/`)) depth--;
    const cwd = depth === 0 ? '.' : `${parts.slice(0, depth).join('/')}/`;
    const matches = globSync(parts.slice(depth).join('/'), { cwd, absolute: true, expandDirectories: false });
    if (matches.length === 0) throw new InputError(`${pattern}: no file matches. Check ${key}.`);
    return matches.sort();
  });
}

export function unreadable(file: string, error: unknown): InputError {
  switch (codeOf(error)) {
    case 'ENOENT':
      return new InputError(`${file}: no such file.`);
    case 'EISDIR':
      return new InputError(`${file}: this is a folder. Name a file in it, or use a glob such as *.csv.`);
    case 'ERR_FS_FILE_TOO_LARGE':
    case 'ERR_BUFFER_TOO_LARGE':
      return new InputError(`${file}: over the limit of 2 GiB for a data file. Use a part of it.`);
    case 'Z_BUF_ERROR':
    case 'Z_DATA_ERROR':
      return new InputError(`${file}: damaged gzip data (${messageOf(error)}). Fetch or compress it again.`);
    default:
      return new InputError(`${file}: cannot be read (${messageOf(error)}).`);
  }
}

function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

function inflate(bytes: Buffer): Promise<Buffer> {
  // The trailer states the size. One chunk that large saves a round trip to the thread pool for every 16 kB.
  const stated = bytes.length >= 4 ? bytes.readUInt32LE(bytes.length - 4) : 0;
  const chunkSize = Math.min(Math.max(stated + 1, 2 ** 16), 2 ** 27);
  return promisify(gunzip)(bytes, { chunkSize, maxOutputLength: MAX_FILE_BYTES });
}

/** A file's content, decompressed if it starts as gzip does. */
export async function readBytes(file: string): Promise<Buffer> {
  try {
    const bytes = await readFile(file);
    return isGzip(bytes) ? await inflate(bytes) : bytes;
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Cuts at fixed offsets, so that nothing read from the blocks depends on how the system delivered them. */
async function* inBlocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let waiting: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    waiting.push(chunk);
    for (length += chunk.length; length >= BLOCK_BYTES; length -= BLOCK_BYTES) {
      const bytes = waiting.length === 1 ? waiting[0] : Buffer.concat(waiting);
      waiting = length > BLOCK_BYTES ? [bytes.subarray(BLOCK_BYTES)] : [];
      yield bytes.subarray(0, BLOCK_BYTES);
    }
  }
  if (length > 0) yield Buffer.concat(waiting);
}

/** `readBytes` for a file of any size, `BLOCK_BYTES` at a time. */
export async function* readBlocks(file: string): AsyncGenerator<Buffer> {
  try {
    const [first, stored] = await peek(inBlocks(createReadStream(file, { highWaterMark: BLOCK_BYTES })));
    if (!first || !isGzip(first)) return yield* stored;
    const source = Readable.from(stored, { highWaterMark: 1 });
    // A failure reaches the reader through the last stream.
    yield* inBlocks(pipeline(source, createGunzip({ chunkSize: BLOCK_BYTES }), () => {}));
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** The files of a table or text split. */
export function filesOf(source: DataSource, key: string): string[] {
  if (Array.isArray(source)) return expandPaths(source, key);
  throw new InputError(
    `${key}: only idx data has separate inputs and labels. Give a path, a glob or a list.`,
  );
}

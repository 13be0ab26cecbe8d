/** Reads one array a piece at a time. Whether a file is idx, .npy or .npz, and gzipped, is told from its content. */
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { InputError } from '../../common/errors.ts';
import { BLOCK_BYTES, expandPaths, readBlocks, unreadable } from '../files.ts';
import { peek } from '../peek.ts';
import { type ArrayHeader, bodyBytes, HEAD_BYTES, parseArrayHeader } from './array-header.ts';
import { type ArrayRole, splitArrayPath } from './array-names.ts';
import { toRowMajor } from './column-major.ts';
import { checkExpansion } from './expansion.ts';
import type { Member } from './npz.ts';

const MAX_ROW_BYTES = 2 ** 28;
const MAX_ROWS = 2 ** 31;

/** The shards of one array. */
export interface ArrayFiles {
  files: string[];
  /** Which array of an .npz. */
  wanted: string | ArrayRole;
}

export interface OpenArray extends ArrayHeader {
  /** For messages. */
  place: string;
  /** The elements lie in the file as they are, row after row. */
  isPlain: boolean;
  /** Whole rows, with the last axis varying fastest. */
  pieces: AsyncGenerator<Buffer>;
}

export function findArrays(paths: string | string[], key: string, role: ArrayRole): ArrayFiles {
  if (Array.isArray(paths)) return { files: expandPaths(paths, key), wanted: role };
  const { pattern, name } = splitArrayPath(paths);
  return { files: expandPaths(pattern, key), wanted: name ?? role };
}

function isGzipFile(file: string): boolean {
  const start = Buffer.alloc(2);
  try {
    const descriptor = openSync(file, 'r');
    readSync(descriptor, start);
    closeSync(descriptor);
  } catch (error) {
    throw unreadable(file, error);
  }
  return start.toString('hex') === '1f8b';
}

/** Joins blocks into pieces of `least` bytes or more, in whole `unit`s. What is left over comes last. */
async function* regrouped(blocks: AsyncIterable<Buffer>, least: number, unit = 1): AsyncGenerator<Buffer> {
  let waiting: Buffer[] = [];
  let length = 0;
  for await (const block of blocks) {
    waiting.push(block);
    length += block.length;
    if (length < Math.max(least, unit)) continue;
    const joined = waiting.length === 1 ? block : Buffer.concat(waiting);
    length %= unit;
    waiting = length > 0 ? [joined.subarray(-length)] : [];
    yield joined.subarray(0, joined.length - length);
  }
  if (length > 0) yield Buffer.concat(waiting);
}

function wrongLength(place: string, header: ArrayHeader, found: number | 'more'): InputError {
  return new InputError(
    `${place}: the header states ${header.shape.join('×')} ${header.type.name} (${bodyBytes(header)} bytes), ` +
      `but ${found} bytes follow. Fetch or write it again.`,
  );
}

async function* bodyOf(
  blocks: AsyncIterable<Buffer>,
  header: ArrayHeader,
  place: string,
): AsyncGenerator<Buffer> {
  let found = -header.start;
  for await (const block of blocks) {
    const body = block.subarray(Math.max(0, -found));
    found += block.length;
    if (found > bodyBytes(header)) throw wrongLength(place, header, 'more');
    yield body;
  }
  if (found < bodyBytes(header)) throw wrongLength(place, header, found);
}

function checkRows(place: string, rows: number, rowBytes: number): void {
  if (rows > MAX_ROWS) throw new InputError(`${place}: has ${rows} rows, and the limit is ${MAX_ROWS}.`);
  if (rowBytes > MAX_ROW_BYTES) {
    throw new InputError(
      `${place}: a row has ${rowBytes} bytes, and the limit is 256 MiB. Rows are the first axis.`,
    );
  }
}

/** `stored` says how the bytes were kept. Of a gzipped file, `size` is that before unpacking. */
async function withContent<Result>(
  { place, size, blocks }: Member,
  stored: 'plain' | 'gzip' | 'zip',
  use: (array: OpenArray) => Promise<Result>,
): Promise<Result> {
  try {
    const [head = Buffer.alloc(0), all] = await peek(regrouped(blocks, HEAD_BYTES));
    const header = parseArrayHeader(head, place);
    if (stored === 'gzip') checkExpansion(place, size, bodyBytes(header));
    else if (size - header.start !== bodyBytes(header)) throw wrongLength(place, header, size - header.start);
    const rowBytes = bodyBytes(header) / header.shape[0];
    checkRows(place, header.shape[0], rowBytes);
    const body = bodyOf(all, header, place);
    const pieces = header.isColumnMajor ? toRowMajor(body, header) : regrouped(body, BLOCK_BYTES, rowBytes);
    return await use({ ...header, place, isPlain: stored === 'plain' && !header.isColumnMajor, pieces });
  } finally {
    await blocks.return(undefined);
  }
}

export async function withArray<Result>(
  file: string,
  wanted: ArrayFiles['wanted'],
  use: (array: OpenArray) => Promise<Result>,
): Promise<Result> {
  const source = readBlocks(file);
  try {
    const [first, blocks] = await peek(source);
    const stats = statSync(file);
    if (!stats.isFile())
      throw new InputError(`${file}: an array cannot be read from a pipe. Save it as a file.`);
    const isGzipped = isGzipFile(file);
    if (first?.toString('latin1', 0, 2) === 'PK') {
      const { withMember } = await import('./npz.ts');
      return await withMember(file, isGzipped, wanted, (member) => withContent(member, 'zip', use));
    }
    return await withContent({ place: file, size: stats.size, blocks }, isGzipped ? 'gzip' : 'plain', use);
  } finally {
    await source.return(undefined);
  }
}

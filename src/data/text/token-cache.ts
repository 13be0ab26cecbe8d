/**
 * Tokenised texts, kept in the per-user cache under a hash of the tokenizer and the texts.
 * A file is the SHA-256 of the rest, then 32-bit integers: each text's length, then all the ids.
 */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { dirname, join } from 'node:path';
import { cacheRoot } from '../../common/addon-cache.ts';
import { InputError } from '../../common/errors.ts';
import { type TextEncoding, type TokenizerFile, vocabularySize } from '../preprocessing.ts';
import { createTokenizer, joinTokens, type Tokens } from './tokenizer.ts';

/** Raise it when the layout changes, or an upgrade of the library changes any id. */
const CACHE_VERSION = 1;
const CHECKSUM_BYTES = 32;
/** Less text is tokenised about as fast as it is looked up. */
const FEWEST_CACHED_CHARACTERS = 10_000;

function checksum(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

function cacheFileFor(texts: string[], { content }: TokenizerFile): string {
  const hash = createHash('sha256').update(`${CACHE_VERSION} ${endianness()} `);
  for (const text of [content, ...texts]) hash.update(`${text.length} ${text}`);
  return join(cacheRoot(), 'tokens', `${hash.digest('hex')}.bin`);
}

/** Undefined if the file is absent, unreadable or damaged. */
function readCached(file: string, count: number): Tokens[] | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch {
    return undefined;
  }
  const body = bytes.subarray(CHECKSUM_BYTES);
  if (!checksum(body).equals(bytes.subarray(0, CHECKSUM_BYTES))) return undefined;
  const numbers = new Int32Array(new Uint8Array(body).buffer);
  let end = count;
  return Array.from(numbers.subarray(0, count), (length) => {
    end += length;
    return numbers.subarray(end - length, end);
  });
}

/** Ranks that start together each write a file of their own, and rename the same bytes into place. */
function writeCached(file: string, rows: Tokens[]): void {
  const body = new Uint8Array(joinTokens([rows.map(({ length }) => length), ...rows]).buffer);
  const partial = `${file}.${randomUUID()}.partial`;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(partial, Buffer.concat([checksum(body), body]));
    renameSync(partial, file);
  } catch {
    // A cache that cannot be written costs only time.
    if (existsSync(partial)) rmSync(partial);
  }
}

function checkIds(rows: Tokens[], size: number): void {
  for (const tokens of rows) {
    const stray = tokens.find((id) => id >= size);
    if (stray === undefined) continue;
    throw new InputError(
      `The tokenizer gives the id ${stray}, but the model has only ${size} tokens. Use the tokenizer.json that belongs to the model.`,
    );
  }
}

/** Each text's own tokens, with no special ones around them. */
export function tokenizeAll(texts: string[], input: TextEncoding): Tokens[] {
  const tokenize = createTokenizer(input);
  if (typeof input.tokenizer === 'string') return texts.map(tokenize);
  const characters = texts.reduce((sum, { length }) => sum + length, 0);
  const file = characters >= FEWEST_CACHED_CHARACTERS ? cacheFileFor(texts, input.tokenizer) : undefined;
  const cached = file ? readCached(file, texts.length) : undefined;
  const rows = cached ?? texts.map(tokenize);
  if (file && !cached) writeCached(file, rows);
  checkIds(rows, vocabularySize(input));
  return rows;
}

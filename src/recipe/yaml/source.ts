/** The text a recipe comes from, and places in it. */
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { displayName } from '../../common/display-name.ts';
import { codeOf, InputError, messageOf } from '../../common/errors.ts';
import { looksWestern } from '../../common/western-text.ts';
import { withPlainSpaces } from './pasted.ts';

export interface Source {
  /** What a diagnostic calls it: a file's path, or `--set`. */
  name: string;
  text: string;
  /** Where its relative paths start. */
  folder: string;
  /** It was not Unicode, and was taken for Windows-1252. */
  isGuessed?: boolean;
}

export interface Place {
  source: Source;
  offset: number;
}

export const COMMAND_LINE = '--set';
export const MAX_SOURCE_BYTES = 256 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Throws an InputError whose message is the bare reason, for the caller to place. */
export function readSource(file: string): Source {
  const bytes = readBounded(file);
  const isGuessed = !isUtf8(bytes) && !bytes.includes(0) && looksWestern(bytes);
  const text = withPlainSpaces((isGuessed ? decodeWestern(bytes) : decode(bytes)).replace(/\r\n?/g, '\n'));
  if (text.includes('\0')) throw new InputError('it is not text in UTF-8 or UTF-16');
  return { name: displayName(file), text, folder: dirname(resolve(file)), isGuessed };
}

/** Counts what it reads instead of asking for the size, which a pipe does not have. */
function readBounded(file: string): Buffer {
  const buffer = Buffer.alloc(MAX_SOURCE_BYTES + 1);
  let size = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let read = 1; read > 0 && size < buffer.length; size += read) {
      read = readSync(descriptor, buffer, size, buffer.length - size, null);
    }
  } catch (error) {
    throw new InputError(REASONS[codeOf(error) ?? ''] ?? messageOf(error));
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (size === buffer.length)
    throw new InputError(`it is larger than the limit of ${MAX_SOURCE_BYTES / 1024} KiB`);
  return buffer.subarray(0, size);
}

/** Some releases of Node take this encoding for Latin-1. The library is loaded only when it is needed. */
function decodeWestern(bytes: Buffer): string {
  return createRequire(import.meta.url)('iconv-lite').decode(bytes, 'windows-1252');
}

/** As YAML prescribes: by the byte-order mark, or else by the zero byte beside the first character. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder('utf-16be').decode(bytes);
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder('utf-16le').decode(bytes);
  return new TextDecoder().decode(bytes);
}

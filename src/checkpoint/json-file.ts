import { readFileSync, statSync } from 'node:fs';
import { codeOf, InputError, messageOf } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { replaceFile } from './durable.ts';

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json };

const MAX_JSON_BYTES = 256 * 2 ** 20;

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function isShape(value: unknown): value is number[] {
  return Array.isArray(value) && value.every(isCount);
}

/** Editors and shells on Windows add a byte-order mark, and some save as UTF-16. */
function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

export function readJsonObject(file: string): Record<string, unknown> {
  let value: unknown;
  try {
    if (statSync(file).size > MAX_JSON_BYTES) throw new Error('it is larger than 256 MiB');
    value = JSON.parse(decode(readFileSync(file)));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new InputError(`${file}: the file is missing.`);
    throw new InputError(`${file}: cannot be read as JSON (${messageOf(error)}).`);
  }
  if (!isObject(value)) throw new InputError(`${file}: expected a JSON object.`);
  return value;
}

export function writeJson(file: string, value: object): void {
  replaceFile(file, [`${JSON.stringify(value, null, 2)}\n`]);
}

/** Not damage: an older file must not be used in its place. */
export class NewerFormatError extends InputError {}

export function checkFormatVersion(found: unknown, supported: number, file: string): void {
  if (found === supported) return;
  if (isCount(found) && found > supported) {
    throw new NewerFormatError(
      `${file}: has format_version ${found}, and this release reads up to ${supported}. Upgrade trainer.`,
    );
  }
  throw new InputError(`${file}: format_version is missing or wrong, so trainer did not write this file.`);
}

import { isAbsolute, relative, resolve } from 'node:path';

/** Relative for a file under the working directory, which is how CI annotations need it. */
export function displayName(file: string): string {
  const fromHere = relative('.', file);
  return fromHere.startsWith('..') || isAbsolute(fromHere) ? resolve(file) : fromHere || '.';
}

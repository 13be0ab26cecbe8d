import { fileURLToPath } from 'node:url';
import { InputError } from '../common/errors.ts';

export function pathOf(given: string | URL, caller: string): string {
  if (typeof given === 'string') return given;
  if (given instanceof URL && given.protocol === 'file:') return fileURLToPath(given);
  throw new InputError(`${caller} takes a path or a file: URL.`);
}

/** Files written by NumPy and Pillow, from test/reference/arrays/generate.py. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../support/cli.ts';

function read(name: string) {
  const text = readFileSync(join(projectRoot, 'test/fixtures/arrays', name), 'utf8');
  return JSON.parse(text, (_, value) => (typeof value === 'string' ? Buffer.from(value, 'base64') : value));
}

export const numpy = read('numpy.json');
export const pillow = read('pillow.json');

export function npy(descr: string, shape: number[], body: Uint8Array, isFortran = false) {
  const text = `{'descr': '${descr}', 'fortran_order': ${isFortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')},), }\n`;
  return Buffer.concat([
    Buffer.from('\x93NUMPY\x01\x00', 'latin1'),
    Uint8Array.of(text.length, 0),
    Buffer.from(text),
    body,
  ]);
}

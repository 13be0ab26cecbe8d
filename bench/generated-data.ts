/** Seeded files of any size. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { randomKey, randomUniform } from '../src/common/random.ts';

const WORDS = 50_000;
const WORDS_IN_LINE = 12;
const DIFFERENT_LINES = 200_000;
const BYTES_AT_ONCE = 1e6;
const FEATURES = 10;
const ROWS_AT_ONCE = 10_000;

function uniforms(name: string): () => number {
  const key = randomKey(name);
  let counter = 0;
  return () => randomUniform(key, counter++);
}

/** Lines drawn from a pool, of made-up words whose frequencies fall off as real ones do. Some have an accent. */
export function writeText(file: string, megabytes: number): void {
  const next = uniforms('text');
  const word = (): string =>
    Math.floor(WORDS ** next())
      .toString(36)
      .replace('z', 'é');
  const lines = Array.from({ length: DIFFERENT_LINES }, () =>
    Buffer.from(`${Array.from({ length: WORDS_IN_LINE }, word).join(' ')}.\n`),
  );
  writeFileSync(file, '');
  for (let megabyte = 0; megabyte < megabytes; megabyte++) {
    const block = Buffer.alloc(BYTES_AT_ONCE, '\n');
    for (let at = 0; ; ) {
      const line = lines[Math.floor(next() * lines.length)];
      if (at + line.length > block.length) break;
      block.set(line, at);
      at += line.length;
    }
    appendFileSync(file, block);
  }
}

/** Ten numbers, a category and a label in each row. */
export function writeTable(file: string, rows: number): void {
  const next = uniforms('table');
  const row = (): string => {
    const numbers = Array.from({ length: FEATURES }, () => Math.round(next() * 1e4) / 100);
    return `${numbers},kind-${Math.floor(next() * 5)},${numbers[0] > numbers[1] ? 'yes' : 'no'}\n`;
  };
  writeFileSync(file, `${Array.from({ length: FEATURES }, (_, column) => `x${column}`)},kind,label\n`);
  for (let done = 0; done < rows; done += ROWS_AT_ONCE)
    appendFileSync(file, Array.from({ length: Math.min(ROWS_AT_ONCE, rows - done) }, row).join(''));
}

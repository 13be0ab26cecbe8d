/** Files of several pieces read as small ones do. */
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readText } from '../../src/data/decode.ts';
import { BLOCK_BYTES } from '../../src/data/files.ts';
import { loadData } from '../../src/data/load.ts';
import { assertClose, assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const ROWS = 2200;
const FILLER = 'x'.repeat(1000);
const load = (content: string | Uint8Array, name: string, data = {}) =>
  loadData(
    recipeFor('regression', { train: [fileWith(content, name)], features: ['a'], label: 'y', ...data }),
  );
const rows = (row: (index: number) => string) =>
  Array.from({ length: ROWS }, (_, index) => `${row(index)}\n`).join('');

test('a character, an accent and a line end survive the end of a block', async () => {
  for (const [tail, expected] of [
    ['😀', '😀'],
    ['e\u0301', 'é'],
    ['\r\n', '\n'],
  ]) {
    const start = 'x'.repeat(BLOCK_BYTES - 1);
    const text = await readText(fileWith(`${start}${tail}z`), undefined, assert.unreachable);
    assert.is(text.slice(start.length), `${expected}z`);
  }
});

test('an encoding may show only after the first block', async () => {
  const warnings: string[] = [];
  const content = iconv.encode(`${rows(() => FILLER)}café`, 'windows-1252');
  const text = await readText(fileWith(content), undefined, (message) => warnings.push(message));
  assert.is(text.slice(-4), 'café');
  assert.match(warnings[0], `:${ROWS + 1}:4: not UTF-8`);
});

test('statistics, the hold-out and the counts span the pieces', async () => {
  const content = `a,note,y\n${rows((row) => `${row % 1000 === 1 ? '' : row},${FILLER},${row}`)}`;
  const { train, validation, warnings } = await load(gzipSync(content), 'a.csv.gz', { validation: 0.5 });
  const [kept, held] = [contentOf(train), contentOf(validation)];
  assert.is(new Set([...kept.targets, ...held.targets]).size, ROWS);
  assertClose([kept.inputs.reduce((sum, value) => sum + value) / kept.inputs.length], [0]);
  assert.is(warnings.length, 1);
  assert.match(warnings[0], /:3:1: column "a" has 3 missing values/);
  assert.match(train.originOf?.(train.size - 1) ?? '', `:${kept.targets[train.size - 1] + 2}`);
});

test('a fault in a late piece has its line, and a column keeps its decimal mark', async () => {
  const content = `a;note;y\n${rows((row) => `${row < 3 ? '0,5' : 1};${FILLER};1`)}`;
  await assertRefused(
    load(`${content}2.5;;1`, 'a.csv'),
    new RegExp(`:${ROWS + 2}:1: "2.5".*decimal mark ","`),
  );
});

test('a key may first appear in the last piece', async () => {
  const content = `${rows(() => `{"note": "${FILLER}", "y": 1}`)}{"a": 3, "y": 2}`;
  const { train } = await load(content, 'a.jsonl', { normalize: false });
  assert.equal(contentOf(train).inputs, Array(ROWS + 1).fill(3));
});

test('gzip data that ends early is refused', async () => {
  await assertRefused(
    load(gzipSync(`a,y\n${rows((row) => `${row},1`)}`).subarray(0, 2000), 'a.csv.gz'),
    /damaged gzip/,
  );
});

test.run();

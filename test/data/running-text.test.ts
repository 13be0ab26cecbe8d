import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import {
  atBoundaries,
  continuing,
  inLongPieces,
  partOf,
  tailStart,
} from '../../src/data/text/running-text.ts';
import { createTokenizer, joinTokens } from '../../src/data/text/tokenizer.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { scratch } from '../support/cli.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';
import { tokenizerCase } from './tokenizer-cases.ts';

async function* streamOf(pieces: string[]) {
  yield* pieces;
}

async function listOf(pieces: AsyncIterable<string>) {
  const list: string[] = [];
  for await (const piece of pieces) list.push(piece);
  return list;
}

const load = (contents: (string | Uint8Array)[], data: Partial<DataConfig> = {}) =>
  loadData(
    recipeFor('language-model', { train: contents.map((content) => fileWith(content, 'a.txt')), ...data }),
  );

const pieces = fc.array(fc.string({ unit: fc.constantFrom(..."ab'’ ,\n😀𐐀é\u0301"), maxLength: 6 }), {
  maxLength: 8,
});

test('tokens and the held-out tail do not depend on where the pieces end', async () => {
  const kinds = fc.constantFrom('bytes', 'characters', 'words');
  const property = fc.asyncProperty(
    pieces,
    kinds,
    fc.double({ min: 0.01, max: 0.99, noNaN: true }),
    async (parts, tokenizer, fraction) => {
      const text = parts.join('');
      const vocabulary = ['a', 'b', 'ab', "a'b", ',', '\n', '😀', '𐐀'];
      const tokenize = createTokenizer({ kind: 'text', tokenizer, vocabulary, maxLength: 4 });
      const open = () => atBoundaries(streamOf(parts), tokenizer);
      const cut = await tailStart(open, fraction, tokenizer);
      assert.is(cut, await tailStart(() => streamOf([text]), fraction, tokenizer));
      const halves = [
        ...(await listOf(partOf(open(), 0, cut))),
        ...(await listOf(partOf(open(), cut, Infinity))),
      ];
      assert.is(halves.join(''), text);
      assert.equal(
        halves.flatMap((piece) => [...tokenize(piece)]),
        [...tokenize(text)],
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a tokenizer.json gets pieces that end with a line, or else with a word, or else with a character', async () => {
  const cases: [unit: string, firstLength: number][] = [
    ['ab\n cd\n', 2 ** 15 + 6],
    ['abcd ', 2 ** 15 + 1],
    ['😀a', 2 ** 15],
  ];
  for (const [unit, firstLength] of cases) {
    const text = unit.repeat(5e4 / unit.length);
    for (const parts of [[text], [text.slice(0, 2 ** 15), text.slice(2 ** 15)]]) {
      assert.equal(await listOf(inLongPieces(streamOf(parts))), [
        text.slice(0, firstLength),
        text.slice(firstLength),
      ]);
    }
  }
});

for (const name of ['gpt2', 'llama2', 't5']) {
  const { tokenizer: content, texts } = tokenizerCase(name);
  test(`${name} gives a long text the tokens that it gives the text uncut`, async () => {
    const tokenize = createTokenizer({ kind: 'text', tokenizer: { content }, vocabulary: [], maxLength: 4 });
    for (const gap of ['\n', ' ']) {
      const text = `${texts[0]}${gap}`.repeat(600);
      const tokens = (await listOf(inLongPieces(streamOf([text])))).map(continuing(tokenize));
      assert.is(tokens.length, 2);
      assert.is(joinTokens(tokens).join(), tokenize(text).join());
    }
  });
}

test('a NUL in running text has its line and column', () =>
  assertRefused(load(['one\ntwo \0']), /a\.txt:2:5: a NUL/));

const TEXT = 'Café “naïve”\nœuvre, 5 €\n';
const FORMS: Record<string, (string | Uint8Array)[]> = {
  'a byte-order mark': [`\ufeff${TEXT}`],
  CRLF: [TEXT.replaceAll('\n', '\r\n')],
  'CR alone': [TEXT.replaceAll('\n', '\r')],
  'a doubled CR': [TEXT.replaceAll('\n', '\r\r\n')],
  'Ctrl-Z at the end': [`${TEXT}\x1a`],
  'decomposed accents': [TEXT.normalize('NFD')],
  'UTF-16 LE': [iconv.encode(TEXT, 'utf-16le', { addBOM: true })],
  'UTF-16 BE': [iconv.encode(TEXT, 'utf-16be', { addBOM: true })],
  'UTF-32': [iconv.encode(TEXT, 'utf-32le', { addBOM: true })],
  'Windows-1252': [iconv.encode(TEXT, 'windows-1252')],
  gzip: [gzipSync(TEXT)],
  'gzip in several members': [Buffer.concat([gzipSync(TEXT.slice(0, 7)), gzipSync(TEXT.slice(7))])],
  'unlike shards, one empty and one with no last line end': [
    '\ufeffCafé “naïve”',
    '',
    gzipSync('œuvre, 5 €\r\n'),
  ],
};
for (const [name, contents] of Object.entries(FORMS)) {
  test(`running text with ${name}`, async () => {
    const bytes = Buffer.from(TEXT);
    const { train } = await load(contents, { max_length: bytes.length - 1 });
    assert.equal(contentOf(train).targets, [...bytes.subarray(1)]);
  });
}

test('what a tokenizer.json gives is cached, once for every length of window', async () => {
  const { tokenizer: content, texts, single } = tokenizerCase('wordpiece');
  const [opening, ...ids] = single[0].slice(0, -1);
  const copies = Math.ceil(50_000 / texts[0].length);
  const tokenizer = fileWith(content, 'tokenizer.json');
  const cache = scratch();
  process.env.TRAINER_DATA_CACHE = cache;
  try {
    for (const max_length of [ids.length, 2 * ids.length]) {
      const { train } = await load([`${texts[0]}\n`.repeat(copies)], { tokenizer, max_length });
      const { inputs, targets } = contentOf(train);
      assert.is(inputs[0], opening);
      assert.equal(
        targets.filter((id) => id >= 0),
        Array(copies).fill(ids).flat(),
      );
      assert.is(readdirSync(cache).length, 1);
    }
  } finally {
    delete process.env.TRAINER_DATA_CACHE;
  }
});

test.run();

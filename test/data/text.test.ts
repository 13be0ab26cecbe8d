import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { decodeToken } from '../../src/data/text/tokenizer.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const load = (text: string | Uint8Array, data: Partial<DataConfig> = {}) =>
  loadData(recipeFor('language-model', { train: [fileWith(text, 'book.txt')], ...data }));

test('windows do not overlap, and the last is padded', async () => {
  const { train, input } = await load('abcdeé');
  assert.equal(input, { kind: 'tokens', vocabulary: 256, maxLength: 4 });
  assert.equal(contentOf(train).inputs, [97, 98, 99, 100, 101, 0xc3, 0, 0]);
  assert.equal(contentOf(train).targets, [98, 99, 100, 101, 0xc3, 0xa9, -1, -1]);
  assert.is(train.countTargets(Uint32Array.of(0, 1)), 6);
  assert.is((await load('abcde')).train.size, 1);
  await assertRefused(load('a'), /data\.train has 1 token/);
});

test('how a text was saved makes no difference', async () => {
  for (const form of [
    '\ufeffé\r\nb',
    'e\u0301\rb',
    Buffer.from('\ufeffé\nb', 'utf16le'),
    Buffer.from('é\nb', 'latin1'),
  ]) {
    assert.equal(contentOf((await load(form)).train).targets, [0xa9, 10, 98, -1]);
  }
});

test('characters come from the training part, and the tail is held out', async () => {
  const data = await load('😀ｚbaabaz', { tokenizer: 'characters', validation: 0.2 });
  assert.equal(
    [0, 1, 2, 3, 4].map((id) => decodeToken(data.preprocessing, id)),
    ['a', 'b', 'ｚ', '😀', '<unk>'],
  );
  assert.equal(data.target, { kind: 'next-token', vocabulary: 5 });
  assert.equal(contentOf(data.train).inputs, [3, 2, 1, 0, 0, 0, 0, 0]);
  assert.equal(contentOf(data.validation).targets, [4, -1, -1, -1]);
  assert.match(data.warnings[0], 'data.validation: 1 of 2 tokens');
});

test('words keep the most frequent', async () => {
  const { train, preprocessing } = await load("it's so, so, it's odd", {
    tokenizer: 'words',
    max_vocabulary: 4,
    max_length: 6,
  });
  assert.equal(
    contentOf(train).targets.map((id) => decodeToken(preprocessing, id)),
    ['so', ',', 'so', ',', "it's", '<unk>'],
  );
});

test('prompts keep their end, padded on the right', async () => {
  const { preprocessing } = await load('abcdef', { tokenizer: 'characters' });
  const prompts = await readPredictionInput(fileWith('abcdef\r\n\r\nb?\r\n', 'prompts.txt'), preprocessing);
  assert.is(prompts.size, 2);
  assert.equal(prompts.inputs(Uint32Array.of(0, 1)), {
    values: Int32Array.of(2, 3, 4, 5, 1, 6, 0, 0),
    shape: [2, 4],
    lengths: [4, 2],
  });
  assert.match(prompts.warnings[0], 'prompts.txt:1:1: the model reads 4 tokens');
  assert.match(prompts.warnings[1], '1 of 6 tokens');
});

test.run();

import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readModelFolder, writeModelFolder } from '../../src/checkpoint/model-folder.ts';
import { digestData } from '../../src/data/digest.ts';
import { loadData } from '../../src/data/load.ts';
import { BatchOrder, rowsInOrder } from '../../src/data/order.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { textCodec } from '../../src/data/text/tokenizer.ts';
import { loadRecipe, recipeToYaml } from '../../src/recipe/load.ts';
import { scratch } from '../support/cli.ts';
import { assertRefused, contentOf, fileWith } from './support.ts';
import { tokenizerCase } from './tokenizer-cases.ts';

process.env.TRAINER_CACHE = scratch();

const PRETRAINED = 'model: {type: pretrained, path: .}';
const wordpiece = tokenizerCase('wordpiece');
const [first, second] = wordpiece.texts;

const jsonl = (...rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');
const bytes = (text: string) => [...Buffer.from(text)];

function paddedRows(rows: number[][]) {
  const longest = Math.max(...rows.map(({ length }) => length));
  return rows.flatMap((row) => [...row, ...Array(longest - row.length).fill(0)]);
}

function recipeWith(yaml: string, files: Record<string, string> = {}, style = 'wordpiece') {
  const folder = scratch({
    'r.yml': yaml,
    'config.json': '{"vocab_size": 400, "eos_token_id": [2, 7]}',
    'tokenizer.json': tokenizerCase(style).tokenizer,
    ...files,
  });
  const { recipe } = loadRecipe(join(folder, 'r.yml'));
  assert.equal(loadRecipe(fileWith(recipeToYaml(recipe), 'again.yml')).recipe, recipe);
  return recipe;
}

const classifier = (file: string, content: string, keys = '') =>
  recipeWith(`data: {train: ${file}, text: t, label: y, ${keys}}\n${PRETRAINED}`, { [file]: content });

const FORMS = [
  ['a.csv', `t,y\n"${first}",1\n"${second}",0\n`],
  ['a', `${first} \t1\n${second} \t0\n`, 'format: tsv, columns: [t, y]'],
  ['a.jsonl', `\ufeff${jsonl({ t: first, y: 1, more: [1] })}\r\n\r\n${jsonl({ y: ' 0', t: second })}`],
];
for (const [file, content, keys] of FORMS) {
  test(`a text column of ${file} is padded to the longest row, in training and prediction`, async () => {
    const data = await loadData(classifier(file, content, keys));
    const rows = wordpiece.single.slice(0, 2);
    const { inputs, targets } = data.train.batch(rowsInOrder(2));
    assert.equal(
      [[...inputs.values], inputs.lengths, [...targets]],
      [paddedRows(rows), rows.map(({ length }) => length), [1, 0]],
    );
    assert.equal(data.input, { kind: 'tokens', vocabulary: 400, maxLength: 128 });
    for (const input of [fileWith(content, file), fileWith(`${first}\n\n${second}\n`, 'lines.txt')]) {
      assert.equal((await readPredictionInput(input, data.preprocessing)).inputs(rowsInOrder(2)), inputs);
    }
  });
}

test('bare quotes in a TSV swallow no rows', async () => {
  const data = await loadData(classifier('a.tsv', '"a film\t1\nwarm\t0\ntoo long"\t1\n', 'columns: [t, y]'));
  assert.equal(contentOf(data.train).targets, [1, 0, 1]);
});

test('a pair is cut to max_length and has token types', async () => {
  const yaml = `data: {train: a.jsonl, text: [a, b], label: y, max_length: 15}\ntask: regression\n${PRETRAINED}`;
  const data = await loadData(recipeWith(yaml, { 'a.jsonl': jsonl({ a: first, b: second, y: 1.125 }) }));
  const { inputs, targets } = data.train.batch(rowsInOrder(1));
  const [{ ids, types }] = wordpiece.pairs;
  assert.equal(
    [[...inputs.values], [...(inputs.tokenTypes ?? [])], [...targets]],
    [ids[0], types[0], [1.125]],
  );
  assert.match(data.warnings[0], /a.jsonl:1:1: cut to data.max_length/);
});

test('JSONL serves as a table of features', async () => {
  const files = { 'a.jsonl': jsonl({ x: 1.5, y: true }, { x: null, y: false }, { y: true, x: 2.5 }) };
  const data = await loadData(recipeWith('data: {train: a.jsonl, label: y, normalize: false}', files));
  assert.equal(contentOf(data.train), { shape: [3, 1], inputs: [1.5, 2, 2.5], targets: [1, 0, 1] });
});

test('labels that differ only in width or a full stop are pointed out', async () => {
  for (const y of ['ｂａｄ', 'bad.']) {
    const { warnings } = await loadData(classifier('a.jsonl', jsonl({ t: 'a', y: 'bad' }, { t: 'b', y })));
    assert.match(warnings.join(), /count as two classes/);
  }
});

test('faults in the files name their place', async () => {
  await assertRefused(loadData(classifier('a.csv', 't,y\n,0\n,1\n')), /a.csv:2:1: "t" is empty in every row/);
  const good = jsonl({ t: 'a', y: 0 }, { t: 'b', y: 1 });
  await assertRefused(
    loadData(classifier('a.jsonl', `${good}\n{"t": "c",`)),
    /a.jsonl:3:\d+: not valid JSON/,
  );
  await assertRefused(loadData(classifier('a.jsonl', '[1]')), /a.jsonl:1:1: this is not an object/);
  await assertRefused(
    loadData(classifier('a.jsonl', `${good}\n{"t": [], "y": 1}`)),
    /:3:1: "t" holds a list/,
  );
  await assertRefused(loadData(classifier('a.jsonl', good, 'max_length: 2')), /no room beside the special/);
  const yaml = `data: {train: a.jsonl, text: t}\n${PRETRAINED}`;
  await assertRefused(
    loadData(recipeWith(yaml, { 'a.jsonl': good, 'tokenizer.json': '{}' })),
    /not a usable tokenizer/,
  );
  await assertRefused(
    loadData(recipeWith(yaml, { 'a.jsonl': good, 'config.json': '{"vocab_size": 4}' })),
    /has only 4 tokens/,
  );
});

test('documents end with end-of-text and are packed', async () => {
  const files = { 'a.jsonl': jsonl({ t: 'abc' }, { t: 'de' }) };
  const data = await loadData(
    recipeWith('data: {train: a.jsonl, text: t, max_length: 4}\nmodel: gpt', files),
  );
  assert.equal(contentOf(data.train), {
    shape: [2, 4],
    inputs: [97, 98, 99, 256, 100, 101, 0, 0],
    targets: [98, 99, 256, 100, 101, 256, -1, -1],
  });
  assert.equal(data.target, { kind: 'next-token', vocabulary: 257 });
  assert.is(textCodec(data.preprocessing).decode([...bytes('é'), 256]), 'é');
});

for (const [file, content] of [
  ['a.jsonl', jsonl({ p: 'ab', c: ' c' }, { p: 'far too long', c: 'x' })],
  ['a.csv', 'p,c\nab, c\nfar too long,x\n'],
]) {
  test(`only the completion of ${file} is learned`, async () => {
    const yaml = `data: {train: ${file}, prompt: p, completion: c, max_length: 6}\nmodel: gpt`;
    const data = await loadData(recipeWith(yaml, { [file]: content }));
    assert.equal(contentOf(data.train), { shape: [1, 4], inputs: bytes('ab c'), targets: [-1, 32, 99, 256] });
    assert.is(data.train.countTargets(rowsInOrder(1)), 3);
    assert.match(data.warnings.join(), /left out 1 row/);
  });
}

test("a pretrained language model's documents have its opening and end tokens", async () => {
  const yaml = `data: {train: a.jsonl, text: t, pack: false}\ntask: language-model\n${PRETRAINED}`;
  const data = await loadData(recipeWith(yaml, { 'a.jsonl': jsonl({ t: first }) }, 'llama2'));
  const [ids] = tokenizerCase('llama2').single;
  assert.equal(contentOf(data.train), { shape: [1, ids.length], inputs: ids, targets: [...ids.slice(1), 2] });
  const codec = textCodec(data.preprocessing);
  assert.equal([codec.encode(first), codec.decode([...ids, 2]), codec.endOfText], [ids, first, [2, 7]]);
});

test('preference pairs interleave, with a verdict for each head', async () => {
  const [start, end] = [first.slice(0, 9), first.slice(9)];
  const files = {
    'a.jsonl': jsonl(
      { p: start, chosen: end, rejected: '', u: 'Tie', v: 0 },
      { p: '', chosen: second, rejected: first, u: 'chosen', v: 0.5 },
    ),
  };
  const yaml = `data: {train: a.jsonl, prompt: p, label: [u, v]}\ntask: {type: preference, heads: [a, b]}\n${PRETRAINED}`;
  const data = await loadData(recipeWith(yaml, files));
  const [one, two] = wordpiece.single;
  assert.equal([...data.train.batch(Uint32Array.of(1)).inputs.values], paddedRows([two, one]));
  const { shape, targets } = contentOf(data.train);
  assert.equal([shape[0], targets, data.train.countTargets(rowsInOrder(2))], [4, [0.5, 0, 1, 0.5], 2]);
  const input = await readPredictionInput(
    fileWith(jsonl({ p: start, text: end }), 'b.jsonl'),
    data.preprocessing,
  );
  assert.equal([...input.inputs(rowsInOrder(1)).values], one);
  await assertRefused(
    loadData(recipeWith(yaml, { 'a.jsonl': files['a.jsonl'].replace('Tie', 'B') })),
    /:1:1: "B" .* no verdict/,
  );
});

test('a tokenizer.json is digested, and travels with the model', async () => {
  const recipe = recipeWith(
    'data: {train: a.txt, tokenizer: tokenizer.json}\nmodel: gpt',
    { 'a.txt': first },
    'gpt2',
  );
  assert.equal(
    (await digestData(recipe.data)).map(({ key }) => key),
    ['data.train', 'data.tokenizer'],
  );
  const { preprocessing, train } = await loadData(recipe);
  const [ids] = tokenizerCase('gpt2').single;
  assert.equal(contentOf(train).targets.slice(0, ids.length), [...ids.slice(1), -1]);
  rmSync(recipe.data.tokenizer);
  const folder = join(scratch(), 'model');
  writeModelFolder(
    folder,
    { ...recipe, preprocessing, step: 1 },
    { shapes: new Map([['w', [1]]]), read() {} },
  );
  assert.is(
    JSON.parse(readFileSync(join(folder, 'model.json'), 'utf8')).preprocessing.input.tokenizer,
    'tokenizer.json',
  );
  const { description, weights } = readModelFolder(folder);
  weights.close();
  assert.equal(description.preprocessing, preprocessing);
});

test('grouping by length visits every row once, in batches of like length', () => {
  const options = {
    size: 43,
    batchSize: 4,
    shuffle: true,
    dropLast: false,
    seed: 1,
    lengthOf: (row: number) => row,
  };
  const order = new BatchOrder(options);
  const epoch = (start: number) => Array.from({ length: 11 }, (_, step) => [...order.at(start + step).rows]);
  const batches = epoch(1);
  assert.equal(
    batches.flat().sort((a, b) => a - b),
    [...rowsInOrder(43)],
  );
  assert.ok(batches.slice(0, 10).every((rows) => Math.max(...rows) - Math.min(...rows) <= 6));
  assert.not.equal(epoch(12), batches);
  assert.equal([...new BatchOrder(options).at(7).rows], batches[6]);
});

const REFUSED: [string, RegExp][] = [
  [`data: {train: a.csv}\n${PRETRAINED}`, /Name its column in data.text/],
  ['data: {train: a.csv, text: t}', /mlp cannot read text/],
  ['data: {train: a.csv}\ntask: preference', /needs a model of type pretrained/],
  [`data: {train: a.csv, text: t, tokenizer: words}\n${PRETRAINED}`, /needs its own/],
  [`data: {train: a.csv, text: t, label: t}\n${PRETRAINED}`, /is data.label already/],
  [`data: {train: a.csv, text: t, pack: true}\n${PRETRAINED}`, /pack has no effect/],
  [`data: {train: a.csv, label: [a, b]}\ntask: preference\n${PRETRAINED}`, /one column for each/],
  ['data: {train: a.csv, prompt: p}\nmodel: gpt', /go together/],
  ['data: {train: a.csv, text: t, group_by_length: true}\nmodel: gpt', /rows are packed/],
  ['data: {train: a.txt, tokenizer: word}\nmodel: gpt', /Did you mean "words"/],
];
for (const [yaml, message] of REFUSED) {
  test(`refuses ${message.source}`, () => assert.throws(() => recipeWith(yaml), message));
}

test.run();

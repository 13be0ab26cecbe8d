import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { parsePreprocessing } from '../../src/data/saved-preprocessing.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { scratch } from '../support/cli.ts';
import { assertClose, assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const classify = (content: string, data: Partial<DataConfig> = {}) =>
  loadData(recipeFor('classification', { train: [fileWith(content)], ...data }));
const lines = (header: string, count: number, row: (index: number) => string) =>
  [header, ...Array.from({ length: count }, (_, index) => row(index))].join('\n');

// Column a has mean 4 and population deviation 2.
const TRAIN = 'a,same,flag,y\n2,0.1,true,NA\n6,0.1,false,None\n,0.1,true,null\n';

test('normalises, imputes and one-hot encodes by the training split', async () => {
  const data = await classify(TRAIN, {
    test: [fileWith('Y,flag,same,a\nnull,maybe,1.1,8\nNA,TRUE,0.1,4\n')],
  });
  assert.equal(data.input, { kind: 'features', size: 5 });
  assert.equal(data.target, { kind: 'class', classes: ['NA', 'None', 'null'] });
  assertClose(contentOf(data.train).inputs, [-1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 1, 0]);
  assertClose(contentOf(data.test).inputs, [2, 1, 0, 0, 1, 0, 0, 0, 1, 0]);
  assert.equal(contentOf(data.test).targets, [2, 0]);
  assert.match(
    data.warnings.join('\n'),
    /last column, "y"[\s\S]*:4:1: column "a" has 1 missing value[\s\S]*"maybe"/,
  );
});

test('features and categorical choose the columns', async () => {
  const { train } = await classify('a,b,c,y\n1,5,9,x\n2,7,9,z\n', {
    features: ['B', 'a'],
    categorical: ['a'],
  });
  assert.equal(contentOf(train).inputs, [-1, 1, 0, 0, 1, 0, 1, 0]);
  await assertRefused(classify(TRAIN, { features: ['a', 'y'] }), /lists the label/);
  await assertRefused(classify(TRAIN, { categorical: ['y'] }), /not a feature/);
});

test('classes sort by value or by code point, and an unknown one is refused', async () => {
  const classesOf = async (...labels: string[]) =>
    (await classify(lines('a,y', labels.length, (row) => `1,${labels[row]}`))).target;
  assert.equal(await classesOf('10', '-1', '9'), { kind: 'class', classes: ['-1', '9', '10'] });
  assert.equal(await classesOf('😀', 'ｚ', '__proto__', '9', '10'), {
    kind: 'class',
    classes: ['10', '9', '__proto__', 'ｚ', '😀'],
  });
  await assertRefused(
    classify(TRAIN, { test: [fileWith('a,same,flag,y\n1,1,true,Nonr\n')] }),
    /:2:10: .*Did you mean "None"/,
  );
  await assertRefused(classify(lines('a,y', 30, (row) => `1,${row}.5`)), /task: regression/);
});

test('free text does not become one-hot', async () => {
  const content = lines('name,a,y', 40, (row) => `item ${row},${row},${row % 2}`);
  const { input, warnings } = await classify(content, { label: 'y' });
  assert.equal(input, { kind: 'features', size: 1 });
  assert.match(warnings[0], /"name" has a different text in nearly every row/);
  await assertRefused(classify(content, { features: ['name'] }), /nearly every row/);
  const many = await classify(lines('code,y', 2400, (row) => `c${row % 1200},${row % 2}`));
  assert.equal(many.input, { kind: 'features', size: 1001 });
});

test('a held-out fraction follows the seed and stays out of the statistics', async () => {
  const train = [fileWith(lines('a,y', 20, (row) => `${row ** 2},${row}`))];
  const load = (seed: number) => loadData(recipeFor('regression', { train, validation: 0.25 }, seed));
  const data = await load(1);
  const [kept, held] = [contentOf(data.train), contentOf(data.validation)];
  assert.is(held.targets.length, 5);
  assert.is(new Set([...kept.targets, ...held.targets]).size, 20);
  const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
  assertClose([mean(kept.inputs), mean(kept.inputs.map((value) => value ** 2))], [0, 1]);
  assertClose(data.preprocessing.target.scale?.mean ?? [], [mean(kept.targets)]);
  assert.equal(contentOf((await load(1)).validation), held);
  assert.not.equal(contentOf((await load(2)).validation).targets, held.targets);
});

test('regression targets stay as they are, with their scale on record', async () => {
  const data = { train: [fileWith('p,a,q\n10,1,5\n30,2,5\n')], label: ['q', 'p'] };
  const scaled = await loadData(recipeFor('regression', data));
  assert.equal(contentOf(scaled.train).targets, [5, 10, 5, 30]);
  assert.equal(scaled.preprocessing.target.scale, { mean: [5, 20], deviation: [1, 10] });
  const plain = await loadData(recipeFor('regression', { ...data, normalize: false }));
  assert.is(plain.preprocessing.target.scale, undefined);
});

test('a glob reads shards in order, each by its own header', async () => {
  const folder = scratch({ 'in [1] (a)/2.csv': 'y,a\n4,3\n', 'in [1] (a)/1.csv': 'a,y\n1,2\n' });
  const load = (pattern: string) =>
    loadData(recipeFor('regression', { train: [join(folder, pattern)], normalize: false }));
  assert.equal(contentOf((await load('in [1] (a)/*.csv')).train), {
    shape: [2, 1],
    inputs: [1, 3],
    targets: [2, 4],
  });
  await assertRefused(load('*.tsv'), /no file matches/);
  await assertRefused(load('gone.csv'), /no such file/);
  await assertRefused(
    loadData(recipeFor('regression', { train: [fileWith('a,y', 'data.bin')] })),
    /data\.format/,
  );
});

test('saved preprocessing serves loading and prediction', async () => {
  const saved = parsePreprocessing(
    JSON.parse(JSON.stringify((await classify(TRAIN)).preprocessing)),
    'model.json',
  );
  const again = await loadData(
    recipeFor('classification', { train: [fileWith('a,same,flag,y\n8,0.1,false,null\n')] }),
    saved,
  );
  assert.equal(contentOf(again.train), { shape: [1, 5], inputs: [2, 0, 1, 0, 0], targets: [2] });
  const input = await readPredictionInput(fileWith('Flag;note;A;same\nfalse;hi;8;0,1\n'), saved);
  assert.equal([...input.inputs(Uint32Array.of(0)).values], [2, 0, 1, 0, 0]);
  await assertRefused(readPredictionInput(fileWith('a,same\n1,2\n'), saved), /no column is named "flag"/);
  const damaged = JSON.parse(JSON.stringify(saved).replace('"deviation":2', '"deviation":0'));
  assert.throws(
    () => parsePreprocessing(damaged, 'model.json'),
    /model\.json: preprocessing\.input\.features\[0\]\.deviation/,
  );
  assert.throws(() => parsePreprocessing(null, 'model.json'), /model\.json: preprocessing is missing/);
});

test('a file with no header needs columns, and predicts with or without its label', async () => {
  const content = 'x,1,2\nz,3,4\n';
  await assertRefused(classify(content), /data\.columns/);
  const { preprocessing } = await classify(content, { columns: ['y', 'a', 'b'], label: 'y' });
  for (const row of ['x,3,2', '3,2']) {
    const input = await readPredictionInput(fileWith(row), preprocessing);
    assert.equal([...input.inputs(Uint32Array.of(0)).values], [1, -1]);
  }
});

test.run();

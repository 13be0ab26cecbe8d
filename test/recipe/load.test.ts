import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseDuration, parseInterval } from '../../src/recipe/interval.ts';
import { parseSection, recipeToYaml } from '../../src/recipe/load.ts';
import { higherIsBetter } from '../../src/recipe/metrics.ts';
import { env, IMAGES, load, TABLE, TEXT } from './support.ts';

const CNN = `${IMAGES}model:\n  type: sequential\n  layers:\n    - {type: conv2d, filters: 4}\n    - flatten\n    - linear\n`;

const TRAIN_DEFAULTS = {
  batch_size: 32,
  evaluate_every: 'epoch',
  norm_type: 2,
  activation_checkpointing: false,
};

test('fills in defaults', () => {
  const { recipe } = load(TABLE);
  assert.is(recipe.name, 'r');
  assert.equal(recipe.task, { type: 'classification' });
  assert.equal(recipe.optimizer, {
    type: 'adamw',
    lr: 1e-3,
    betas: [0.9, 0.999],
    eps: 1e-8,
    weight_decay: 0.01,
    amsgrad: false,
  });
  assert.equal(recipe.train, { epochs: 1, ...TRAIN_DEFAULTS });
  assert.equal(load(TEXT).recipe.task, { type: 'language-model' });
});

test('the key decides the type of a value', () => {
  const { recipe } = load(
    `name: 2024\ndata: {train: a.csv, label: 007, shuffle: no, drop_last: True}\noptimizer: {lr: 1e-5}\ntrain: {steps: '1_000'}`,
  );
  const { label, shuffle, drop_last } = recipe.data;
  assert.equal(
    [recipe.name, label, shuffle, drop_last, recipe.optimizer.lr, recipe.train.steps],
    ['2024', '007', false, true, 1e-5, 1000],
  );
});

test('paths start at the file that holds them, or at the working directory for --set', () => {
  const base = { 'sub/b.yml': 'data: {train: [a.csv, ~/b.csv]}' };
  const { recipe, folder } = load('extends: sub/b.yml\ndata: {test: t.csv}', ['output=out'], base);
  assert.equal(recipe.data.train, [join(folder, 'sub/a.csv'), join(homedir(), 'b.csv')]);
  assert.equal(recipe.data.test, [join(folder, 't.csv')]);
  assert.is(recipe.output, resolve('out'));
});

test('extends merges mappings, replaces lists and changed types, and drops the other length', () => {
  const base = `${TABLE}model: {hidden: [8, 8], dropout: 0.5}\noptimizer: {type: adam, lr: 0.5}\nschedule: {type: cosine, warmup: 5}\ntrain: {epochs: 3, clip_norm: 1}\nlog: {every: 7}`;
  const child =
    'extends: b.yml\nmodel: {hidden: [4]}\noptimizer: sgd\nschedule: cosine\ntrain: {steps: 9, clip_norm: null}\nlog:\n';
  const { recipe } = load(child, [], { 'b.yml': base });
  assert.equal(recipe.model, { type: 'mlp', hidden: [4], activation: 'relu', dropout: 0.5 });
  assert.equal(
    [recipe.optimizer.type, recipe.optimizer.lr, recipe.schedule.warmup, recipe.log.every],
    ['sgd', 1e-3, 5, 7],
  );
  assert.equal(recipe.train, { steps: 9, ...TRAIN_DEFAULTS });
});

test('--set reaches into bare names and lists, in any order', () => {
  const overrides = [
    'schedule.warmup=3',
    'optimizer.lr=0.5',
    'optimizer=sgd',
    'train.epochs=2',
    'model.layers.2.units=7',
    'data.train.inputs=/z',
  ];
  const { recipe, folder } = load(
    `${CNN}schedule: cosine\noptimizer: {type: adam, eps: 1}\ntrain: {steps: 5}`,
    overrides,
  );
  assert.equal(recipe.schedule, { type: 'cosine', warmup: 3, min_lr: 0 });
  assert.equal(
    [recipe.optimizer.type, recipe.optimizer.lr, recipe.train.epochs, recipe.train.steps],
    ['sgd', 0.5, 2, undefined],
  );
  assert.equal(recipe.data.train, { inputs: '/z', labels: join(folder, 'y') });
  assert.equal(recipe.model.type === 'sequential' && recipe.model.layers[2], {
    type: 'linear',
    units: 7,
    bias: true,
    activation: 'none',
  });
});

test('reads the environment, except for a value that is overridden', () => {
  process.env.RECIPE_SEED = '12';
  const yaml = `${TABLE}seed: ${env('RECIPE_SEED')}\nprecision: ${env('RECIPE_UNSET,bf16')}\nthreads: ${env('RECIPE_UNSET')}`;
  const { recipe } = load(yaml, ['threads=2']);
  assert.equal([recipe.seed, recipe.precision.type, recipe.threads], [12, 'bf16', 2]);
});

test('anchors and merge keys work', () => {
  const { model } = load(
    `${TABLE}model: {type: sequential, layers: [&a {type: linear, units: 3, bias: false}, {<<: *a, units: 5}]}`,
  ).recipe;
  assert.equal(model.type === 'sequential' && model.layers[1], {
    type: 'linear',
    units: 5,
    bias: false,
    activation: 'none',
  });
});

test('a written-out recipe loads back equal from another folder', () => {
  const awkward = `name: $${env('HOME')}\ndata: {train: a.csv, label: 'null', features: ['1e3', '$$${env('X')}'], delimiter: "\\t"}`;
  assert.is(load(awkward).recipe.name, env('HOME'));
  for (const yaml of [TABLE, TEXT, CNN, awkward]) {
    const { recipe } = load(yaml);
    assert.equal(load(recipeToYaml(recipe)).recipe, recipe);
  }
});

test('errorAt points at a key, or at its nearest written parent', () => {
  const { errorAt } = load(CNN);
  assert.match(errorAt('model.layers.0.filters', 'Too many.').message, /r\.yml:5:31: Too many\.\n.*conv2d/);
  assert.match(errorAt('model.layers.2.units', 'Wrong.').message, /r\.yml:7:7: Wrong/);
});

test('warns of a warm-up that never ends', () => {
  assert.match(
    load(`${TABLE}schedule: {warmup: 9}\ntrain: {steps: 5}`).warnings[0],
    /r\.yml:2:20: warning: The warm-up/,
  );
});

test('checks a model read back from JSON', () => {
  const { model } = load(CNN).recipe;
  assert.equal(parseSection('model', JSON.parse(JSON.stringify(model)), 'model.json'), model);
  assert.throws(
    () => parseSection('model', { type: 'gpt', heads: 3 }, 'model.json'),
    /model.json: model.heads \(3\) must divide/,
  );
  assert.throws(() => parseSection('model', undefined, 'model.json'), /model.json: model is missing/);
});

test('intervals and durations', () => {
  assert.equal(['90s', '10m', '1h30m', '1.5h'].map(parseDuration), [90, 600, 5400, 5400]);
  for (const text of ['', '10', '0s', '5ms', '1m1h']) assert.is(parseDuration(text), undefined);
  assert.equal([5, 'epoch', '2m'].map(parseInterval), [
    { unit: 'steps', steps: 5 },
    { unit: 'epoch', epochs: 1 },
    { unit: 'time', seconds: 120 },
  ]);
});

test('knows which way each metric improves', () => {
  assert.equal(['validation/accuracy', 'r2', 'validation/loss', 'rmse'].map(higherIsBetter), [
    true,
    true,
    false,
    false,
  ]);
});

test.run();

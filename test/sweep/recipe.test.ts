import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkRecipe } from '../../src/recipe/check.ts';
import { diagnose } from '../../src/recipe/diagnostic.ts';
import { recipeToYaml } from '../../src/recipe/load.ts';
import { loadSweep } from '../../src/recipe/sweep/load.ts';
import { assertFaults, env, load } from '../recipe/support.ts';
import { scratch } from '../support/cli.ts';

const BASE = 'data: {train: a.csv, validation: 0.1}\n';

function fileOf(sweep: string, base = BASE) {
  return join(scratch({ 'r.yml': `${base}sweep: ${sweep}\n` }), 'r.yml');
}

function settingsOf(sweep: string, overrides: string[] = []) {
  return loadSweep(fileOf(sweep), overrides).trials.map(({ settings }) => settings);
}

function faultsOf(sweep: string, base = BASE) {
  return checkRecipe(fileOf(sweep, base)).faults.map(({ place, message }) => {
    const { file, line, column } = diagnose(place, message);
    assert.match(file, /r\.yml$/);
    return `${line}:${column}: ${message}`;
  });
}

test('a list and a grid multiply, and keys may be dotted or nested', () => {
  assert.equal(settingsOf('{list: [{}, {optimizer: {lr: 0.5}}], grid: {seed: [1, 2]}}'), [
    { seed: 1 },
    { seed: 2 },
    { 'optimizer.lr': 0.5, seed: 1 },
    { 'optimizer.lr': 0.5, seed: 2 },
  ]);
});

test('a swept value is laid over the recipe as --set would be, in any order', () => {
  const base = `${BASE}model: {type: mlp, hidden: [8, 8]}\ntrain: {epochs: 3}\noptimizer: {type: adam}\n`;
  const grid = '{optimizer.lr: [0.5], optimizer: [sgd], model.hidden.1: [4], train.steps: [7]}';
  const file = fileOf(`{grid: ${grid}}`, base);
  const changes = ['optimizer.lr=0.5', 'optimizer=sgd', 'model.hidden.1=4', 'train.steps=7'];
  const [{ recipe }] = loadSweep(file).trials;
  assert.equal(recipe, checkRecipe(file, ['sweep=null', ...changes]).sound.recipe);
  assert.equal([recipe.optimizer.lr, recipe.model.hidden, recipe.train.epochs], [0.5, [8, 4], undefined]);
});

test('a swept path is relative to its file', () => {
  const file = fileOf('{grid: {data.train: [b.csv]}}');
  assert.match(JSON.stringify(loadSweep(file).trials[0].recipe.data.train), join(file, '../b.csv'));
});

test('draws follow their distributions', () => {
  const draws = settingsOf(`{samples: 400, random: {
    optimizer.lr: {log_uniform: [1e-5, 1e-1]}, model.dropout: {uniform: [0.2, 0.6]},
    seed: {integer: [1, 4]}, model.activation: {choice: [relu, tanh]},
    train.ema_decay: {uniform: [0.9999, 1]}}}`);
  const share = (holds) => draws.filter(holds).length / draws.length;
  // Four standard deviations of a share of 400.
  const near = (found, expected) =>
    assert.ok(Math.abs(found - expected) < 0.1, `${found} is not ${expected}`);
  for (const [at, bound] of [1e-4, 1e-3, 1e-2].entries())
    near(
      share((draw) => draw['optimizer.lr'] < bound),
      (at + 1) / 4,
    );
  near(
    share((draw) => draw['model.dropout'] < 0.3),
    0.25,
  );
  near(
    share((draw) => draw['model.activation'] === 'relu' && draw.seed > 2),
    0.25,
  );
  assert.equal([...new Set(draws.map(({ seed }) => seed))].sort(), [1, 2, 3, 4]);
  assert.ok(draws.every((draw) => draw['model.dropout'] > 0.2 && draw['model.dropout'] < 0.6));
  assert.ok(new Set(draws.map((draw) => draw['train.ema_decay'])).size > 300);
});

test('more samples or keys keep the earlier draws, and another seed does not', () => {
  const rates = (...overrides) =>
    settingsOf('{samples: 3, random: {optimizer.lr: {uniform: [0, 1]}}}', overrides).map(
      (settings) => settings['optimizer.lr'],
    );
  assert.equal(rates('sweep.samples=5', 'sweep.random.seed={integer: [0, 9]}').slice(0, 3), rates());
  assert.not.equal(rates('sweep.seed=1'), rates());
});

test('--set replaces or drops a swept key, and may not set one in vain', () => {
  const sweep = '{grid: {optimizer.lr: [1, 2], seed: [5]}}';
  assert.equal(settingsOf(sweep, ['sweep.grid.optimizer.lr=[3]']), [{ 'optimizer.lr': 3, seed: 5 }]);
  assert.equal(settingsOf(sweep, ['sweep.grid.optimizer.lr=null']), [{ seed: 5 }]);
  assert.throws(() => settingsOf(sweep, ['seed=1']), /--set:1:6: Every trial has its own seed/);
});

test('the direction follows the metric unless it is given', () => {
  const direction = (keys) => loadSweep(fileOf(`{grid: {seed: [1]}, ${keys}}`)).direction;
  const asked = ['', 'metric: validation/f1', 'metric: validation/f1, direction: min'];
  assert.equal(asked.map(direction), ['min', 'max', 'min']);
});

test('a mistake is reported once, at its place', () => {
  const ten = '[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]';
  const cases: [string, RegExp][] = [
    ['{grid: {optimizer.lrr: [1, 2]}}', /^2:16: Unknown key "lrr" in optimizer. Did you mean "lr"\?$/],
    ['{grid: {optimizer.lr: [1, -1], seed: [1, 2]}}', /^2:34: optimizer.lr must be .* not -1/],
    ['{grid: {optimizer.lr: 1}}', /^2:30: sweep.grid.optimizer.lr must be a list/],
    ['{grid: {seed: []}}', /^2:16: sweep.grid.seed must be a list/],
    ['{grid: {__proto__.x: [1]}}', /^2:16: Unknown key "__proto__"/],
    ['{grid: {a b: [1]}}', /^2:16: "a b" is not a key/],
    ['{grid: {output: [a]}}', /^2:16: output is the same for every trial/],
    ['{grid: [seed]}', /^2:9: sweep.grid must be a mapping/],
    ['{gird: {seed: [1]}}', /^2:9: Unknown key "gird" in sweep. Did you mean "grid"/],
    ['{list: [{}, 3]}', /^2:20: sweep.list must be a list of mappings/],
    ['{list: [{seed: 1}], grid: {seed: [2]}}', /^2:35: seed is swept twice/],
    ['{grid: {optimizer: [sgd, adam], optimizer.nesterov: [false]}}', /^2:40: .*trial optimizer=adam/],
    ['{random: {seed: [1, 2]}}', /^2:18: sweep.random.seed needs exactly one of uniform/],
    ['{random: {seed: {loguniform: [1, 2]}}}', /^2:25: .*Did you mean "log_uniform"/],
    ['{random: {seed: {integer: [2, 1]}}}', /^2:34: .*2 is not below 1/],
    ['{random: {optimizer.lr: {log_uniform: [0, 1]}}}', /^2:47: .*must be a number above 0/],
    ['{random: {seed: {uniform: [1, 2]}}}', /^2:34: seed must be a whole number/],
    ['{grid: {seed: [1]}, samples: 3}', /^2:37: sweep.samples does nothing without/],
    ['{grid: {seed: [1]}, metric: validation/r2}', /^2:36: .*cannot rank by "validation\/r2"/],
    ['{grid: {data.validation: [null]}}', /^2:1: A sweep ranks by the validation split/],
    ['{grid: {checkpoint.resume: [never]}}', /^2:36: .*checkpoint.resume must be auto/],
    ['{grid: {strategy: [{type: ddp, nodes: 2}]}}', /^2:46: .*run on one host/],
    ['{parallel: 2}', /^2:1: sweep has nothing to try/],
    ['3', /^2:8: sweep must be a mapping/],
    [
      `{grid: {seed: ${ten}, log.every: ${ten}}, random: {threads: {integer: [1, 2]}}, samples: 11}`,
      /^2:1: This sweep has 1100 trials, past the limit of 1000/,
    ],
  ];
  for (const [sweep, expected] of cases) assertFaults(faultsOf(sweep), expected);
});

test('trials are checked where the data is not at hand', () => {
  const base = `data: {train: "${env('TRAINER_TEST_UNSET')}/a.csv", validation: 0.1}\n`;
  assertFaults(faultsOf('{grid: {seed: [1, -1]}}', base), /is not set/, /^2:26: seed must be/);
});

test('a single run takes the recipe as it stands, and says so', () => {
  const { recipe, warnings } = load(`${BASE}sweep: {grid: {seed: [1, 2]}}`);
  assert.is(recipe.seed, 0);
  assert.not.match(recipeToYaml(recipe), 'sweep');
  assert.match(warnings.join(), /r\.yml:2:1: warning: .*use trainer sweep/);
  assert.throws(() => loadSweep(fileOf('null')), /has no sweep/);
});

test.run();

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as library from '../../src/index.ts';
import { projectRoot, scratch } from '../support/cli.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { smallRecipe, trainWith } from './support.ts';

const { InputError, loadModel, loadRecipe, train, validateRecipe } = library;

test('these are the exports, and each stays supported', () => {
  const defines = ['Callback', 'Layer', 'Loss', 'Metric', 'Model', 'Reader'].map((kind) => `define${kind}`);
  const values = ['InputError', 'RunError', ...defines, 'loadModel', 'loadRecipe', 'train', 'validateRecipe'];
  assert.equal(Object.keys(library).sort(), values);
  const types = [
    'Definition',
    'Diagnostic',
    'Forward',
    'Model',
    'Recipe',
    'Run',
    'RunEvent',
    'RunSummary',
    'Scope',
  ];
  const lists = readFileSync(join(projectRoot, 'src/index.ts'), 'utf8').match(/(?<=\{)[^}]+/g);
  assert.equal(
    lists
      .join()
      .match(/\b(?!type\b)\w+/g)
      .sort(),
    [...values, ...types].sort(),
  );
});

test('a recipe is validated, trained, stopped, continued and used', async () => {
  const recipe = smallRecipe();
  const file = join(scratch({ 'r.yml': recipe.toYaml() }), 'r.yml');
  assert.equal(validateRecipe(file), []);
  const [{ severity, line, column }] = validateRecipe(file, { set: ['seed=-1'] });
  assert.equal([severity, line, column], ['error', 1, 6]);

  const stopping = new AbortController();
  const steps = [];
  function onEvent(event) {
    if (event.type === 'step' && steps.push(event.step) === 5) stopping.abort();
  }
  assert.is((await train(recipe, { signal: stopping.signal, onEvent })).status, 'stopped');
  assert.is((await failureOf(train(recipe, { signal: stopping.signal }))).name, 'AbortError');
  const { status, paths, ...others } = await train(recipe, { onEvent });
  assert.equal(Object.keys(others), ['step', 'totalSteps', 'seconds', 'alreadyFinished', 'results']);
  assert.equal([status, steps], ['finished', Array.from({ length: 40 }, (_, done) => done + 1)]);

  const model = await loadModel(paths.model);
  const rows = [-4, 4].map((x) => ({ x, noise: 1 }));
  assert.equal(
    (await model.predict(rows)).map(({ prediction }) => prediction),
    ['left', 'right'],
  );
  assert.instance(await failureOf(model.predict([{ x: 'wide', noise: 1 }])), InputError);
  model.close();
  assert.match((await failureOf(model.predict(rows))).message, 'closed');
});

test("a listener's error stops the run, and loses nothing", async () => {
  const recipe = smallRecipe();
  const mistake = new Error('Mine');
  function onEvent({ type, step }) {
    if (type === 'step' && step === 3) throw mistake;
  }
  assert.is(await failureOf(train(recipe, { onEvent })), mistake);
  const events = [];
  await train(recipe, { onEvent: (event) => events.push(event) });
  assert.is(events.find(({ type }) => type === 'started').step, 3);
});

test("so does an asynchronous listener's", async () => {
  const mistake = new Error('Mine');
  const onEvent = ({ type }) => (type === 'step' ? Promise.reject(mistake) : undefined);
  assert.is(await failureOf(train(smallRecipe(), { onEvent })), mistake);
});

test('a wrong call is an InputError', async () => {
  const isInputError = (error) => error instanceof InputError;
  assert.throws(() => loadRecipe('recipe.yml', { set: 'seed=1' }), isInputError);
  assert.throws(() => validateRecipe(undefined), isInputError);
  assert.instance(await failureOf(loadModel(new URL('data:,model'))), InputError);
});

test('a model and a loss in plain ops train as the built-in ones that they spell out', async () => {
  const source = `
    export const spelled = defineModel({
      name: 'spelled',
      build(scope, { input, outputs }) {
        const [first, second] = [[input.shape[0], 9], [9, outputs]].map(([inputs, units], at) => {
          const start = { uniform: inputs ** -0.5 };
          const weight = scope.parameter('layers.' + at + '.weight', [units, inputs], start);
          const bias = scope.parameter('layers.' + at + '.bias', [units], start);
          // With a batch axis, the weight is broadcast.
          return (x) => tf.matMul(x.expandDims(1), weight.tensor, false, true).squeeze([1]).add(bias.tensor);
        });
        return (x) => second(first(x).relu());
      },
    });
    export const entropy = defineLoss({
      name: 'entropy',
      compute: (output, target) => tf.logSoftmax(output).mul(tf.oneHot(target, output.shape[1])).sum(1).neg(),
    });`;
  const ours = await trainHere('mlp', ['model.hidden=9', 'model.dropout=0']);
  const theirs = await trainWith(source, ['model=spelled', 'task={type: classification, loss: entropy}']);
  for (const key of ['train/loss', 'train/grad_norm', 'validation/loss'])
    assertClose(theirs.series(key), ours.series(key), 1e-5, key);
});

test.run();

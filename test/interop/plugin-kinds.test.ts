import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError, RunError } from '../../src/common/errors.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { generate } from '../../src/run/inference/generate.ts';
import { planRun } from '../../src/run/plan/plan.ts';
import { EVERYTHING, folderWith, trainWith, withPlugin } from '../plugins/support.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const COUNTER = `
  export const counter = defineCallback({
    name: 'counter',
    create(run) {
      let steps = run.saved ?? 0;
      return {
        async onStep({ step, loss }) {
          steps++;
          run.record.average('loss', loss);
          if (step === 7) run.stop();
        },
        onEvaluation: () => run.record.scalar('steps', steps),
        save: () => steps,
      };
    },
  });`;

test('checkpointed activations and a stop change nothing, in the model or in what a callback records', async () => {
  const changes = ['model=everything', 'log.every=5', 'train.steps=10'];
  const whole = await trainWith(EVERYTHING, changes);
  const folder = folderWith(EVERYTHING + COUNTER);
  const broken = withPlugin(folder, [
    ...changes,
    'callbacks=[counter]',
    'train.activation_checkpointing=true',
  ]);
  const { summary } = await trainHere('mlp', broken, { folder });
  assert.equal([summary.status, summary.step], ['stopped', 7]);
  const resumed = await trainHere('mlp', broken, { folder });
  assert.ok(resumed.weights().equals(whole.weights()));
  assert.equal(resumed.series('counter/loss'), whole.series('train/loss'));
  assert.equal(resumed.series('counter/steps'), [10]);

  const plan = await planRun(loadRecipe(join(folder, 'mlp.yml'), broken).recipe);
  assert.is(plan.parameters.total, resumed.json('run.json').parameters);
  assert.match(plan.warnings.join(), 'plain TensorFlow.js ops');
});

test('a layer changes the shape, in bf16, and its noise does not depend on the micro-batch', async () => {
  const source = `export const rowMeans = defineLayer({
    name: 'row-means',
    build(scope, { shape: [height, , channels] }) {
      const noise = scope.noise('noise');
      return { forward: (x) => x.add(noise(x)).mean(2).reshape([-1, height * channels]), shape: [height * channels] };
    },
  });`;
  const changes = ['model.layers=[{type: conv2d, filters: 3}, row-means, linear]', 'train.steps=5'];
  const [whole, split] = [
    await trainWith(source, changes, 'cnn'),
    await trainWith(source, [...changes, 'train.micro_batch_size=3'], 'cnn'),
  ];
  assertClose(split.series('train/loss'), whole.series('train/loss'), 1e-5);
  const narrow = await trainWith(source, [...changes, 'precision=bf16'], 'cnn');
  assertClose(narrow.series('train/loss'), whole.series('train/loss'), 0.01);
  assert.not.equal(narrow.series('train/loss'), whole.series('train/loss'));
});

test('a model reads tokens, and generates', async () => {
  const source = `export const bigram = defineModel({
    name: 'bigram',
    build(scope, { input, outputs }) {
      const table = scope.parameter('table', [input.vocabulary, outputs], 0);
      return (ids) => tf.gather(table.tensor, ids.flatten()).reshape([...ids.shape, outputs]);
    },
  });`;
  const run = await trainWith(source, ['model=bigram', 'task=language-model', 'optimizer.lr=0.3'], 'gpt');
  let text = '';
  const options = { maxTokens: 2, seed: 0, temperature: 0 };
  for await (const piece of generate(join(run.folder, 'out'), 'a sh', options, () => {})) text += piece;
  // In the sample's words, only "whale" and "ship" and "the" have an h.
  assert.match(text, /^(al|ip|e.|i[mv]|an|a )$/);
});

test('as an encoder of texts it is told their lengths, and leaves no tensor behind', async () => {
  const source = `export const bag = defineModel({
    name: 'bag',
    build(scope, { input, outputs }) {
      const table = scope.parameter('table', [input.vocabulary, outputs], { normal: 1 });
      return (ids) => {
        const isReal = tf.range(0, ids.shape[1]).less(tf.tensor(scope.pass.lengths).expandDims(1));
        return tf.gather(table.tensor, ids.flatten()).reshape([...ids.shape, -1]).mul(isReal.toFloat().expandDims(2)).sum(1);
      };
    },
  });
  export const tensors = defineCallback({ name: 'tensors', create: (run) => ({
    onStep: () => run.record.scalar('count', tf.memory().numTensors),
  }) });`;
  const model = 'model={type: encoders, encoders: {text: {type: bag, outputs: 3}}}';
  const changes = [model, 'data.text=side', 'callbacks=[tensors]', 'train.steps=6'];
  const [padded, unpadded] = [
    await trainWith(source, changes),
    await trainWith(source, [...changes, 'train.micro_batch_size=1']),
  ];
  assertClose(padded.series('train/loss'), unpadded.series('train/loss'), 1e-5);
  const whole = await trainWith(source, [...changes.slice(1), 'model=bag']);
  assert.is(whole.json('run.json').parameters, 257 * 2, 'bytes and the end of a text, by classes');
  assert.is(new Set(padded.series('tensors/count')).size, 1);
});

test('a metric sees every row, and chooses the best weights in its own direction', async () => {
  const source = `let evaluations = 0;
    export const errors = defineMetric({ name: 'errors', better: 'lower', start() {
      let wrong = 0;
      return { add: (row) => { wrong += row.label !== row.prediction; }, result: () => wrong };
    } });
    export const dip = defineMetric({ name: 'dip', better: 'lower', start: () => ({ add() {}, result: () => Math.abs(++evaluations - 2) }) });`;
  const run = await trainWith(source, [
    'task={type: classification, metrics: [errors, dip]}',
    'train.evaluate_every=5',
    'checkpoint.best=validation/dip',
  ]);
  const expected = run.series('validation/accuracy').map((accuracy) => 7 * (1 - accuracy));
  assertClose(run.series('validation/errors'), expected, 1e-9);
  assert.is(run.summary.model.step, 10);
});

test("a reader's rows train as the same table does, and a bad one is named", async () => {
  const folder = folderWith(`import { readFileSync } from 'node:fs';
    export const piped = defineReader({
      name: 'piped',
      options: { mark: { type: 'string', default: '|' } },
      async *read(file, { mark }) {
        const [names, ...lines] = readFileSync(file, 'utf8').trim().split('\\n').map((line) => line.split(mark));
        const row = {};
        for (const cells of lines) {
          if (cells.length !== names.length) throw new Error('A short line');
          for (const [at, name] of names.entries()) row[name] = cells[at];
          yield row;
        }
      },
    });`);
  const file = join(folder, 'train.dat');
  const rows = readFileSync(join(folder, 'train.csv'), 'utf8').replaceAll(',', '|');
  const splits = ['data.validation=0.1'];
  const changes = withPlugin(folder, [...splits, 'data.reader=piped', `data.train=${file}`]);
  writeFileSync(file, `${rows}1|2\n`);
  const error = await failureOf(trainHere('mlp', changes, { folder }));
  assert.instance(error, InputError);
  assert.match(error.message, /own.ts:11:52: A short line/);
  writeFileSync(file, rows);
  const [theirs, ours] = [await trainHere('mlp', changes, { folder }), await trainHere('mlp', splits)];
  assert.ok(theirs.weights().equals(ours.weights()));
});

const MISTAKES: Array<[forward: string, message: RegExp]> = [
  ['(x) => head(tf.matMul(x, x))', /own.ts:5:23: Error in matMul: inner shapes/],
  ['(x) => head(tf.dropout(x, 0.5))', /own.ts:5:\d+: These random numbers would not follow the seed/],
  ['(x) => head(x).sum(1)', /own.ts: It gave float32 of shape \[10\], where float32 of shape \[10, 2\]/],
  ['(x) => x.slice([0, 0], [-1, 2])', /The block head was not called/],
  ["(x) => scope.linear('late', 5, 2)(x)", /own.ts:5:\d+: Declare late in build/],
  ['(x) => head(x).mul(tf.variable(tf.scalar(1)))', /reads a tf.variable/],
  [
    "((drop) => (x) => drop(head(x).reshape([-1])).reshape([-1, 2]))(scope.dropout('drop', 0.5))",
    /drop draws for each of the 10 rows, and was given the shape \[20\]/,
  ],
  ["scope.dropout('head', 0.5)", /The name head is declared twice/],
  ['(x) => tf.topk(head(x), 2).values', /cannot take the gradient of its op TopK/],
];

test('a mistake in a model is explained, with its place', async () => {
  for (const [forward, message] of MISTAKES) {
    const source = `export default defineModel({ name: 'a', build(scope, { input }) {
const head = scope.block('head', (block) => block.linear('linear', input.shape[0], 2));
return ${forward}; } });`;
    const error = await failureOf(trainWith(source, ['model=a']));
    assert.instance(error, RunError, error.stack);
    assert.match(error.message, message, error.message);
  }
});

test.run();

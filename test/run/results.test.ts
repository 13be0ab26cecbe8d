import { appendFileSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { trainer } from '../support/cli.ts';
import { readRun, sampleArguments, sampleFolder, trainSample } from '../support/samples.ts';

// A rate this high overshoots, so the best evaluation is not the last.
const EARLY_BEST = [
  'checkpoint={best: validation/loss, keep: 1}',
  'train.evaluate_every=1',
  'optimizer.lr=0.3',
  'schedule=constant',
];

test('model/ and the results are those of the best evaluation', () => {
  const run = trainSample('mlp', EARLY_BEST);
  const losses = run.series('validation/loss');
  const bestStep = losses.indexOf(Math.min(...losses)) + 1;
  assert.ok(bestStep < 20);
  assert.is(run.json('model/model.json').step, bestStep);
  assert.is(run.json('results/validation.json').loss, losses[bestStep - 1]);
  assert.match(run.stdout, `step ${bestStep}, the best by validation/loss`);
  assert.is(readdirSync(join(run.folder, 'out/checkpoints')).length, 2);
});

test('mode: test repeats the results and leaves the record alone', () => {
  const run = trainSample('mlp', ['precision=bf16']);
  const [results, record] = [run.json('results/test.json'), run.record()];
  assert.is(results.count, 7);
  const tested = trainSample('mlp', ['precision=bf16', 'mode=test'], run.folder);
  assert.match(tested.stdout, results.loss.toFixed(4));
  assert.equal([tested.json('results/test.json'), tested.record()], [results, record]);
});

test('predictions give the accuracy that the run reported', () => {
  const run = trainSample('cnn', ['data.test={images: images.idx, labels: labels.idx}']);
  const rows = trainer(run.folder, ['predict', 'out/model', 'images.idx']).stdout.trim().split('\n');
  const right = rows.filter((row, index) => JSON.parse(row).prediction === String(index % 3));
  assert.is(right.length / 50, run.json('results/test.json').accuracy);
});

test('weights of another model are refused with the tensors named', () => {
  const { folder } = trainSample('mlp');
  const changes = ['output=other', 'model.weights=out/model/model.safetensors', 'model.hidden=[37]'];
  const { status, stderr } = trainer(folder, sampleArguments('mlp', changes));
  assert.is(status, 2);
  assert.match(stderr, 'unexpected: layers.2.');
  assert.match(stderr, 'layers.1.weight is [19,37], not [2,37]');
});

test('a layer that does not fit the data is pointed at in the recipe', () => {
  const { status, stderr } = trainer(sampleFolder(), sampleArguments('cnn', ['model.layers.0.kernel=8']));
  assert.is(status, 2);
  assert.match(stderr, /^cnn\.yml:6:\d+: .*A window of 2×2 does not fit the 1×1 images/m);
});

test('a damaged best checkpoint is named, and the run still finishes', () => {
  const { folder } = trainSample('mlp', [...EARLY_BEST, '--stop-after=19']);
  const [best] = readdirSync(join(folder, 'out/checkpoints'));
  appendFileSync(join(folder, 'out/checkpoints', best, 'rank-0.safetensors'), '!');
  const run = trainSample('mlp', EARLY_BEST, folder);
  assert.match(run.stderr, new RegExp(`is lost.*${best}`));
  assert.is(run.json('model/model.json').step, 20);
});

test("another run's weights are tested with their own preprocessing", () => {
  const { folder, json } = trainSample('mlp');
  const changes = [
    'output=other',
    'mode=test',
    'model.weights=out/model/model.safetensors',
    'data.train=held.csv',
  ];
  trainSample('mlp', changes, folder);
  assert.equal(readRun(folder, 'other').json('results/test.json'), json('results/test.json'));
});

test('a call that cannot work is refused before the run in the folder is touched', () => {
  const { folder, record } = trainSample('mlp');
  const before = record();
  const refuse = (changes, message) => {
    const { status, stderr } = trainer(folder, sampleArguments('mlp', changes));
    assert.is(status, 2, stderr);
    assert.match(stderr, message);
  };
  const named = ['output=other', 'checkpoint.resume=out/checkpoints/step-00000020'];
  refuse(['--fresh', 'data.label=levle'], 'levle');
  refuse([...named, 'optimizer=rmsprop'], 'has no optimizer/square_avg/');
  refuse([...named, 'train.steps=10'], "past the recipe's 10");
  rmSync(join(folder, 'out/checkpoints'), { recursive: true });
  refuse(['train.steps=30'], 'no checkpoint left');
  assert.equal(record(), before);
  assert.not.ok(existsSync(join(folder, 'other')));
});

test.run();

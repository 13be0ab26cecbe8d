import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadRecipe } from '../../src/recipe/load.ts';
import { generateImages } from '../../src/run/gan/generate.ts';
import { planRun } from '../../src/run/plan/plan.ts';
import { ganFolder, LOSSES, NORMS, readPng, trainGan } from '../gan/support.ts';
import { failureOf } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const ignore = () => {};

const whole = await trainGan();

test('micro-batches and recomputed activations give the same curves', async () => {
  const run = await trainGan(['train.micro_batch_size=4', 'train.activation_checkpointing=true']);
  for (const key of [...LOSSES, ...NORMS, 'validation/swd'])
    assertClose(run.series(key), whole.series(key), 1e-5, key);
});

test('a stopped run goes on to the same bytes, with both scalers, schedules and averages', async () => {
  const changes = [
    'precision={type: fp16, loss_scale: {initial: 262144, growth_interval: 2}}',
    'task.discriminator_schedule={type: plateau, metric: validation/swd, patience: 0, threshold: 0.5}',
    'train={ema_decay: 0.8, evaluate_every: 2}',
    'log.every=4',
  ];
  const unbroken = await trainGan(changes);
  const { folder } = await trainGan(changes, { steps: 5 });
  const resumed = await trainGan(changes, { folder });
  assert.equal(resumed.record(), unbroken.record());
  assert.ok(resumed.weights().equals(unbroken.weights()));
  assert.ok(unbroken.series('train/discriminator_lr').at(-1) < 1e-3);
  assert.equal(unbroken.series('train/lr'), [3e-3, 3e-3]);
  const grids = [resumed, unbroken].map((run) =>
    readFileSync(join(run.folder, 'out/samples/step-00000008.png')),
  );
  assert.ok(grids[0].equals(grids[1]));
});

test('a divergence names the player', async () => {
  const { message } = await failureOf(
    trainGan(['precision={type: fp16, loss_scale: 1e12, overflow_tolerance: 0}']),
  );
  assert.match(message, /^Step 1, discriminator: /);
});

test('samples go to files, TensorBoard and the report, and generate gives the last grid again', async () => {
  const out = join(whole.folder, 'out');
  assert.equal(readdirSync(join(out, 'samples')), ['step-00000004.png', 'step-00000008.png']);
  const [first, last] = ['samples/step-00000004.png', 'results/samples.png'].map((file) =>
    readFileSync(join(out, file)),
  );
  const [events] = readdirSync(join(out, 'tensorboard'));
  assert.ok(readFileSync(join(out, 'tensorboard', events)).includes(first));
  const report = readFileSync(join(out, 'report.html'), 'utf8');
  assert.ok([first, last].every((png) => report.includes(png.toString('base64'))));

  const options = { output: join(whole.folder, 'grid.png'), count: 64, seed: 0 };
  await generateImages(out, options, ignore);
  assertClose([...readPng(options.output).data], [...readPng(out, 'results/samples.png').data], 1, 'pixel');
  assert.match((await failureOf(generateImages(out, options, ignore))).message, /exists already/);
});

test('mode: test scores the published weights as the run did', async () => {
  const { summary } = await trainGan(['mode=test'], { folder: whole.folder });
  assert.equal(summary.results, whole.summary.results);
});

const folder = ganFolder();
const file = join(folder, 'gan.yml');

test('players that do not fit the images are refused with both shapes', async () => {
  for (const [change, pattern] of [
    [
      'model.generator=[{type: linear, units: 48}, {type: unflatten, height: 3, width: 4}]',
      /3×4×4 values.*6×8×3/,
    ],
    ['model.generator=[{type: linear, units: 49}, {type: unflatten, height: 3, width: 4}]', /multiple of 12/],
    ['model.discriminator=[flatten, {type: linear, units: 2}]', /must give one score/],
    ['optimizer.groups=[{match: discriminator, lr: 1}]', /matches no parameter/],
  ] as const)
    assert.match((await failureOf(trainGan([change], { folder }))).message, pattern);
});

test("a plan has both players' layers, and both optimizers' memory", async () => {
  const { layers, parameters, memory } = await planRun(loadRecipe(file).recipe);
  assert.equal(
    layers.filter(({ name }) => name).map(({ name, output }) => [name, output]),
    [
      ['generator.layers.0', [13, 48]],
      ['generator.layers.4', [13, 6, 8, 3]],
      ['discriminator.layers.0', [13, 2, 3, 5]],
      ['discriminator.layers.3', [13, 1]],
    ],
  );
  const [generator, discriminator] = [6 * 48 + 37 * 3, 28 * 5 + 31];
  assert.is(parameters.total, generator + discriminator);
  assert.ok(memory[0].bytes.optimizer >= 4 * (2 * generator + discriminator));
});

test.run();

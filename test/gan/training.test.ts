import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeSafetensors } from '../../src/checkpoint/safetensors.ts';
import { generateImages } from '../../src/run/gan/generate.ts';
import { projectRoot, readJsonLines } from '../support/cli.ts';
import { failureOf, tensorsAt } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { ganFolder, LOSSES, NORMS, readPng, trainGan } from './support.ts';

const ignore = () => {};

for (const expected of readJsonLines(join(projectRoot, 'test/fixtures/reference/gan.jsonl'))) {
  test(`a ${expected.name} gan has PyTorch's curves, metrics and images`, async () => {
    const { model, train, ...sections } = expected.recipe;
    const recipe = {
      ...{ output: 'out', threads: 1, seed: 3, log: { every: 1 }, checkpoint: { every: 'never' } },
      data: { train: 'train.idx', validation: 'validation.idx', shuffle: false },
      model: { type: 'gan', noise: 5, ...model },
      train: { steps: 20, batch_size: 8, evaluate_every: 'never', ...train },
      ...sections,
    };
    const run = await trainGan([], { folder: ganFolder({ 'gan.yml': JSON.stringify(recipe) }) });
    for (const [key, curve] of Object.entries<number[]>(expected.curves))
      assertClose(run.series(key), curve, 1e-4, key);
    const results = run.json('results/validation.json');
    for (const [key, value] of Object.entries<number>(expected.validation))
      assertClose([results[key]], [value], 1e-4, key);

    const output = join(run.folder, 'images');
    await generateImages(join(run.folder, 'out'), { output, count: 2, seed: 3 }, ignore);
    const pixels = [...readPng(output, '1.png').data].filter((_, at) => at % 4 < 3);
    assertClose(pixels, expected.second_sample, 0.52, 'pixel');
  });
}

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

const scaledBy = (initial: number) => `precision={type: fp16, loss_scale: {initial: ${initial}}}`;
const stateOf = (run, player: string) =>
  Object.entries(tensorsAt(run, 2)).filter(([name]) => name.includes(`/${player}.`));
const isUntouched = (run, player: string) =>
  stateOf(run, player).every(
    ([name, values]) => name.startsWith('model/') || values.every((value) => value === 0),
  );

test("an overflow in the generator's loss leaves the discriminator's scale and update alone", async () => {
  const exempt = 'precision.fp32=discriminator';
  const run = await trainGan([scaledBy(2 ** 24 * 256), 'precision.loss_scale.max=1e12', exempt], {
    steps: 2,
  });
  assert.equal(run.series('train/loss_scale'), [2 ** 32, 2 ** 31]);
  assert.equal(run.series('train/skipped'), [1, 1]);
  assert.equal(run.series('train/discriminator_loss_scale'), [2 ** 32, 2 ** 32]);
  assert.equal(run.series('train/discriminator_skipped'), []);
  assert.ok(isUntouched(run, 'generator'));
  const resting = await trainGan([scaledBy(1), exempt, 'optimizer.lr=0'], { steps: 2 });
  assert.equal(stateOf(run, 'discriminator'), stateOf(resting, 'discriminator'));
});

test("an overflow in the discriminator's loss leaves the generator's scale and update alone", async () => {
  // One that takes everything for real has a large gradient, and gives the generator a small one.
  const file = join(ganFolder(), 'credulous.safetensors');
  writeSafetensors(file, {
    shapes: new Map([['discriminator.layers.3.bias', [1]]]),
    read: (_name, _start, into) => void into.fill(8),
  });
  const changes = [scaledBy(2 ** 22), `model.weights={file: ${JSON.stringify(file)}, strict: false}`];
  const run = await trainGan(changes, { steps: 2 });
  assert.equal(run.series('train/discriminator_loss_scale'), [2 ** 22, 2 ** 21]);
  assert.equal(run.series('train/discriminator_skipped'), [1, 1]);
  assert.equal(run.series('train/loss_scale'), [2 ** 22, 2 ** 22]);
  assert.equal(run.series('train/skipped'), []);
  assert.ok(isUntouched(run, 'discriminator') && !isUntouched(run, 'generator'));
  const againstFrozen = await trainGan([...changes, 'model.freeze=discriminator'], { steps: 2 });
  assert.equal(stateOf(run, 'generator'), stateOf(againstFrozen, 'generator'));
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

test.run();

import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeSafetensors } from '../../src/checkpoint/safetensors.ts';
import { checkRecipe } from '../../src/recipe/check.ts';
import { generateImages } from '../../src/run/gan/generate.ts';
import { projectRoot, readJsonLines } from '../support/cli.ts';
import { tensorsAt } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { ganFolder, readPng, trainGan } from './support.ts';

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
    await generateImages(join(run.folder, 'out'), { output, count: 2, seed: 3 }, () => {});
    const pixels = [...readPng(output, '1.png').data].filter((_, at) => at % 4 < 3);
    assertClose(pixels, expected.second_sample, 0.52, 'pixel');
  });
}

const scaledBy = (initial: number) => `precision={type: fp16, loss_scale: {initial: ${initial}}}`;
const stateOf = (run, player: string) =>
  Object.entries(tensorsAt(run, 2)).filter(([name]) => name.includes(`/${player}.`));
const isUntouched = (run, player: string) =>
  stateOf(run, player).every(
    ([name, values]) => name.startsWith('model/') || values.every((value) => value === 0),
  );

test("an overflow in the generator's loss leaves the discriminator's scale and update alone", async () => {
  const exempt = 'precision.fp32=discriminator';
  const run = await trainGan([scaledBy(2 ** 32), 'precision.loss_scale.max=1e12', exempt], {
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

const REFUSED: Array<[string[], RegExp]> = [
  [['model=mlp'], /needs a model of type gan/],
  [['task=classification'], /A gan model does not do classification/],
  [['task=classification', 'model=mlp'], /data.train needs labels/],
  [
    ['data={format: csv, train: a.csv, validation: 0.1}'],
    /A gan learns from images, but the data is a table/,
  ],
  [['data.pixels.normalize=true'], /Remove data.pixels.normalize/],
  [['checkpoint.best=validation/loss'], /Set checkpoint.best to validation\/swd/],
  [['task.discriminator_schedule=plateau'], /Set task.discriminator_schedule.metric to/],
  [['task.discriminator_optimizer={type: sgd, nesterov: true}'], /nesterov needs a momentum/],
  [['schedule={type: cosine, min_lr: 2e-3}'], /cannot be above task.discriminator_optimizer.lr/],
  [['model.generator=[linear, tanh]'], /A sigmoid follows the generator already/],
  [['model.generator=[{type: linear, units: 4}, upsample]'], /Put unflatten between them/],
  [['model.discriminator=[{type: conv2d, filters: 1}]'], /ends in images/],
  [['model.generator=[batch-norm, linear]', 'train.micro_batch_size=1'], /Batch norm over a single row/],
];

test('what cannot apply to a gan is refused at validation', () => {
  const file = join(ganFolder(), 'gan.yml');
  assert.equal(checkRecipe(file).faults, []);
  for (const [changes, pattern] of REFUSED) {
    const { faults } = checkRecipe(file, changes);
    assert.match(faults.map(({ message }) => message).join('\n'), pattern, changes.join(' '));
  }
});

test.run();

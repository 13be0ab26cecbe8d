import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkRecipe } from '../../src/recipe/check.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { planRun } from '../../src/run/plan/plan.ts';
import { failureOf } from '../support/runs.ts';
import { ganFolder, trainGan } from './support.ts';

const folder = ganFolder();
const file = join(folder, 'gan.yml');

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
  assert.equal(checkRecipe(file).faults, []);
  for (const [changes, pattern] of REFUSED) {
    const { faults } = checkRecipe(file, changes);
    assert.match(faults.map(({ message }) => message).join('\n'), pattern, changes.join(' '));
  }
});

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

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { alone } from '../../src/distributed/communicator.ts';
import { maskSmallest } from '../../src/optim/smallest.ts';
import { fineTune, referenceNamed } from '../pretrained/support.ts';
import { asSample, assertAsPyTorch, PRUNED, pruningCases, train, zerosIn } from '../support/pruning.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { sampleFolder } from '../support/samples.ts';

const [gradual, , averaged] = pruningCases;

for (const reference of pruningCases) {
  test(`${reference.name}: has PyTorch's curves, and its zeros`, async () => {
    assertAsPyTorch(await train(asSample(reference)), reference);
  });
}

test('the selection is that of a stable sort by magnitude', () => {
  const number = fc.oneof(fc.float({ noNaN: true }), fc.constantFrom(0, -0, 1, -1, 1 + 2 ** -23));
  const stretches = fc.array(fc.array(fc.tuple(number, fc.boolean()), { minLength: 1 }), { minLength: 1 });
  const property = fc.property(stretches, fc.nat(), (parts, draw) => {
    const all = parts.flat().map(([value, isIn], index) => ({ size: Math.abs(value), isIn, index }));
    const ranked = all.filter(({ isIn }) => isIn).sort((a, b) => a.size - b.size || a.index - b.index);
    fc.pre(ranked.length > 0);
    const count = 1 + (draw % ranked.length);
    const held = parts.map((part, at) => ({
      index: parts.slice(0, at).flat().length,
      read: () => Float32Array.from(part, ([value]) => value),
      mask: Float32Array.from(part, ([, isIn]) => Number(isIn)),
    }));
    maskSmallest(held.toReversed(), count, alone, true);
    assert.equal(
      held.flatMap(({ mask }) => [...mask]),
      all.map((item) => Number(ranked.indexOf(item) >= count)),
    );
  });
  fc.assert(property, { seed: 0 });
});

test('a run that is stopped amid the schedule resumes to the same bytes', async () => {
  const changes = ['precision=bf16'];
  const unbroken = await train(asSample(averaged, changes));
  const job = asSample(averaged, changes);
  await train({ ...job, steps: 7 });
  const resumed = await train(job);
  assert.ok(resumed.weights().equals(unbroken.weights()));
  assert.equal(resumed.record(), unbroken.record());
  assert.is(zerosIn(resumed), PRUNED);
});

test('steps that are skipped prune all the same', async () => {
  const run = await train(asSample(gradual, ['train.skip_above_norm=1e-9', 'train.pruning.end=1']));
  assert.match(run.notices, '20 of 20 updates were skipped');
  assert.is(zerosIn(run), PRUNED);
});

test('the best weights and early stopping wait for the full sparsity', async () => {
  const watching = [
    'checkpoint.best=validation/loss',
    'train.early_stopping.patience=1',
    'train.evaluate_every=1',
  ];
  const dense = await train(asSample(gradual, ['train.pruning=null', 'train.steps=10', ...watching]));
  const { checkpoint } = dense.summary.paths;
  for (const start of [[], [`checkpoint.resume=${checkpoint}`]]) {
    const run = await train(asSample(gradual, [...watching, ...start]));
    assert.ok(run.summary.model.step >= 15, `${run.summary.model.step}`);
    assert.is(zerosIn(run), PRUNED);
  }
});

test('frozen weights are left out', async () => {
  const run = await train(asSample(gradual, ['model.freeze=layers.1']));
  assert.is(zerosIn(run, /layers\.1/), 0);
  assert.is(zerosIn(run), Math.round(0.8 * (7 * 17 + 9 * 3)));
});

test('what cannot be pruned is refused before the folder is made', async () => {
  for (const [setting, message] of [
    ['match: layer.0', /matches no parameter/],
    ['match: "*.bias"', /nothing to prune/],
    ['start: 0.8', /cannot be before train.pruning.start/],
  ] as const) {
    const folder = sampleFolder();
    const error = await failureOf(
      trainHere('mlp', [`train.pruning={sparsity: 0.5, ${setting}}`], { folder }),
    );
    assert.match(error.message, message);
    assert.not.ok(existsSync(join(folder, 'out')));
  }
  const lora = fineTune(referenceNamed('bert classification lora'), ['train.pruning.sparsity=0.5']);
  assert.match((await failureOf(lora)).message, 'LoRA merges');
});

test.run();

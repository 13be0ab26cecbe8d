import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { alone } from '../../src/distributed/communicator.ts';
import { maskSmallest } from '../../src/optim/smallest.ts';
import { fineTune, referenceNamed } from '../pretrained/support.ts';
import { assertSameCurves, readCurves } from '../reference/curves.ts';
import { asSample, keptIn, pruningCases, zerosIn } from '../support/pruning.ts';
import { type Case, failureOf, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose, sampleFolder } from '../support/samples.ts';

const train = ({ sample, changes, ...rest }: Case) => trainHere(sample, changes, rest);
const [gradual, , averaged] = pruningCases;
/** Of the reference network's 299 weights. */
const PRUNED = 239;

function assertAsPyTorch(run, reference) {
  assertSameCurves(readCurves(join(run.folder, 'out')), reference.expected);
  assertClose(run.series('train/sparsity'), reference.sparsities, 1e-7);
  assert.equal(keptIn(run), reference.kept);
}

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

test('shards agree with PyTorch, break ties by index, and resume on one worker', async () => {
  const sharded = 'strategy={type: sharded, workers: 2}';
  const level = {
    ...gradual,
    weights: gradual.weights.map((group) => ({ ...group, centre: 0.25, spread: 0 })),
  };
  const stopped = asSample(averaged);
  const [whole, tied] = await trainOnWorkers([
    asSample(averaged, [sharded]),
    asSample(level, [sharded, 'optimizer.lr=0']),
    { ...stopped, changes: [...stopped.changes, sharded], steps: 9 },
  ]);
  assertAsPyTorch(whole, averaged);
  const kept = keptIn(tied);
  const inOrder = [0, 1, 2].map((layer) => kept[`layers.${layer}.weight`]).join('');
  assert.is(inOrder, '0'.repeat(PRUNED).padEnd(299, '1'));
  assertAsPyTorch(await train(stopped), averaged);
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

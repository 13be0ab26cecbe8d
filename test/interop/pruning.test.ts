/** Pruning under each strategy and precision. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  asSample,
  assertAsPyTorch,
  keptIn,
  PRUNED,
  pruningCases,
  train,
  zerosIn,
} from '../support/pruning.ts';
import { trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const reference = pruningCases[2];
/** Each list runs on one set of workers. */
const GROUPS = [
  [['dp, workers: 3', 'bf16']],
  [
    ['ddp, workers: 4', 'fp16'],
    ['sharded, workers: 4, stage: 1', '{type: fp16, opt_level: O3}'],
    ['sharded, workers: 4, stage: 2, shard_size: 2', '{type: bf16, opt_level: O2}'],
  ],
];

for (const group of GROUPS) {
  test(`${group.join('; ')}: PyTorch's zeros in fp32, as many in 16 bits, and an exact resume`, async () => {
    const runs = await trainOnWorkers(
      group.flatMap(([strategy, narrow]) => {
        const under = (precision) =>
          asSample(reference, [`strategy={type: ${strategy}}`, `precision=${precision}`]);
        const broken = under(narrow);
        return [under('fp32'), under(narrow), { ...broken, steps: 9 }, broken];
      }),
    );
    while (runs.length > 0) {
      const [exact, unbroken, , resumed] = runs.splice(0, 4);
      assertAsPyTorch(exact, reference);
      assertClose(unbroken.series('train/sparsity'), reference.sparsities, 1e-7);
      assert.is(zerosIn(unbroken), PRUNED);
      assert.ok(resumed.weights().equals(unbroken.weights()));
      assert.equal(resumed.record(), unbroken.record());
    }
  });
}

test('shards agree with PyTorch, break ties by index, and resume on one worker', async () => {
  const sharded = 'strategy={type: sharded, workers: 2}';
  const level = {
    ...reference,
    weights: reference.weights.map((group) => ({ ...group, centre: 0.25, spread: 0 })),
  };
  const stopped = asSample(reference);
  const [whole, tied] = await trainOnWorkers([
    asSample(reference, [sharded]),
    asSample(level, [sharded, 'optimizer.lr=0']),
    { ...stopped, changes: [...stopped.changes, sharded], steps: 9 },
  ]);
  assertAsPyTorch(whole, reference);
  const kept = keptIn(tied);
  const inOrder = [0, 1, 2].map((layer) => kept[`layers.${layer}.weight`]).join('');
  assert.is(inOrder, '0'.repeat(PRUNED).padEnd(299, '1'));
  assertAsPyTorch(await train(stopped), reference);
});

test.run();

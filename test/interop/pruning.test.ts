/** Pruning under each strategy and precision. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { asSample, keptIn, pruningCases, zerosIn } from '../support/pruning.ts';
import { trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const reference = pruningCases[2];
const PRECISIONS = ['bf16', 'fp16', '{type: bf16, opt_level: O2}', '{type: fp16, opt_level: O3}'];
const GROUPS = [
  ['dp, workers: 3'],
  ['ddp', 'sharded, stage: 1', 'sharded, stage: 2, shard_size: 2', 'sharded, stage: 3'].map(
    (strategy) => `${strategy}, workers: 4`,
  ),
];

for (const strategies of GROUPS) {
  test(`${strategies.join('; ')}: PyTorch's zeros in fp32, as many in 16 bits, and an exact resume`, async () => {
    const cases = strategies.flatMap((strategy) => {
      const under = (precision) =>
        asSample(reference, [`strategy={type: ${strategy}}`, `precision=${precision}`]);
      const broken = under('bf16');
      return [under('fp32'), ...PRECISIONS.map(under), { ...broken, steps: 9 }, broken];
    });
    const runs = await trainOnWorkers(cases);
    while (runs.length > 0) {
      const [exact, ...narrow] = runs.splice(0, 1 + PRECISIONS.length);
      const [, resumed] = runs.splice(0, 2);
      assert.equal(keptIn(exact), reference.kept);
      assertClose(exact.series('train/loss'), reference.expected['train/loss'], 1e-4);
      for (const run of narrow) {
        assertClose(run.series('train/sparsity'), reference.sparsities, 1e-7);
        assert.is(zerosIn(run), zerosIn(exact));
      }
      assert.ok(resumed.weights().equals(narrow[0].weights()));
    }
  });
}

test.run();

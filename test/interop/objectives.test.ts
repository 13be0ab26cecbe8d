/** Heads, teachers and InfoNCE on real workers, and on the other engines. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ensureTensorflowPackage } from '../../scripts/tensorflow-package.ts';
import { assertFollows, curves, folderFor } from '../objectives/support.ts';
import { trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { assertFilePasses, onLinuxX64 } from './other-versions.ts';

const NAMES = Object.keys(curves);
const STRATEGIES = {
  threads: ['type: dp'],
  processes: ['type: ddp', ...[1, 2, 3].map((stage) => `type: sharded, stage: ${stage}`)],
};
/** Three workers share rounds of 6 and 2 rows, so one of them stands in. */
const SMALL_PASSES = 'train.micro_batch_size=2';
/** Statistics and dropout must be the same on every pass over a batch, and no head's absence may stall a worker. */
const NORMALISED = [
  'model={type: sequential, layers: [flatten, {type: linear, units: 6}, batch-norm, tanh, dropout, linear]}',
  'model.weights=null',
];

const finiteResults = (run) => Object.values(run.json('results/validation.json')).filter(Number.isFinite);

const singles = {};
for (const name of NAMES) singles[name] = await trainHere('mlp', [], { folder: folderFor(name) });

for (const [kind, strategies] of Object.entries(STRATEGIES)) {
  test(`3 ${kind} follow PyTorch, and evaluate as one worker does`, async () => {
    const cases = NAMES.flatMap((name) =>
      strategies.map((strategy) => ({
        name,
        sample: 'mlp' as const,
        folder: folderFor(name),
        changes: [
          `strategy={${strategy}, workers: 3}`,
          ...(strategy.includes('stage: 1') ? [] : [SMALL_PASSES]),
        ],
      })),
    );
    for (const [at, run] of (await trainOnWorkers(cases)).entries()) {
      const { name, changes } = cases[at];
      assert.is(run.json('run.json').world_size, 3);
      assertFollows(run, name, 2e-5, changes.join(' '));
      assertClose(finiteResults(run), finiteResults(singles[name]), 2e-5, `${name} ${changes} metric`);
    }
  });
}

test('with dropout and synchronised batch norm, sharded workers give the result of one', async () => {
  const changes = [...NORMALISED, 'strategy.sync_batch_norm=true', 'train.micro_batch_size=4'];
  const sharded = ['strategy={type: sharded, workers: 3}', ...changes];
  const runs = await trainOnWorkers(
    NAMES.map((name) => ({ sample: 'mlp', folder: folderFor(name), changes: sharded })),
  );
  for (const [at, name] of NAMES.entries()) {
    const single = await trainHere('mlp', changes, { folder: folderFor(name) });
    for (const key of ['train/loss', 'validation/loss'])
      assertClose(runs[at].series(key), single.series(key), 1e-4, `${name} ${key}`);
  }
});

test('an overflow on sharded workers is answered as on one', async () => {
  const changes = [
    'precision={type: fp16, loss_scale: {initial: 16777216}, on_overflow: retry}',
    'strategy={type: sharded, workers: 2}',
  ];
  const runs = await trainOnWorkers(
    NAMES.map((name) => ({ sample: 'mlp', folder: folderFor(name), changes })),
  );
  for (const [at, name] of NAMES.entries()) {
    assert.ok(runs[at].series('train/loss_scale')[0] < 2 ** 24, name);
    assertFollows(runs[at], name, 0.03);
  }
});

const REFERENCES = 'test/objectives/references.test.ts';

test('the references hold on wasm', () =>
  assertFilePasses({ env: { TRAINER_TEST_ENGINE: 'wasm' } }, REFERENCES));

onLinuxX64('and on tensorflow', () =>
  assertFilePasses(
    { env: { TRAINER_TEST_ENGINE: 'tensorflow', TRAINER_TFJS_NODE: ensureTensorflowPackage() } },
    REFERENCES,
  ),
);

test.run();

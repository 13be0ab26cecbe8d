import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { trainer } from '../support/cli.ts';
import { tensorsAt, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose, sampleArguments, sampleFolder, trainSample } from '../support/samples.ts';

const on = (strategy, ...changes) => ({
  sample: 'gpt',
  changes: [`strategy={workers: 4, type: ${strategy}}`, ...changes],
});
const losses = (run) => run.series('train/loss');
const largestGap = (a, b) => Math.max(...losses(a).map((loss, step) => Math.abs(loss - losses(b)[step])));

const FROZEN = ['model.freeze=[transformer.wte, transformer.h.0, "*.bias"]', 'checkpoint.every=10'];
const single = await trainHere('gpt');
const frozen = await trainHere('gpt', FROZEN);

test('frozen weights stay as they are, and have no optimizer state', () => {
  const [early, late] = [tensorsAt(frozen, 10), tensorsAt(frozen, 20)];
  for (const name of Object.keys(early).filter((key) => key.startsWith('model/'))) {
    const isFrozen = /wte|h\.0|bias/.test(name);
    assert.is(`${early[name]}` === `${late[name]}`, isFrozen, name);
    assert.is(name.replace('model/', 'optimizer/exp_avg/') in late, !isFrozen, name);
  }
});

test("groups, kept weights, frozen weights and 16-bit exchange keep the single worker's curve", async () => {
  const exact = [1, 2, 3].map((stage) =>
    on(`sharded, stage: ${stage}, shard_size: 2`, 'train.micro_batch_size=2'),
  );
  exact.push(on('sharded, reshard_after_forward: false'));
  const withFrozen = ['ddp', 'sharded, stage: 1', 'sharded'].map((strategy) => on(strategy, ...FROZEN));
  const rounded = ['ddp, gradient_exchange: bf16', 'sharded, gradient_exchange: fp16'].map((strategy) =>
    on(strategy),
  );
  const runs = await trainOnWorkers([...exact, ...withFrozen, ...rounded]);
  for (const run of runs.splice(0, exact.length)) assertClose(losses(run), losses(single), 1e-5);
  for (const run of runs.splice(0, withFrozen.length)) assertClose(losses(run), losses(frozen), 1e-5);
  // Each gradient is off by up to one part in 256.
  for (const run of runs)
    assert.ok(
      largestGap(run, single) > 1e-6 && largestGap(run, single) < 2 ** -8,
      `${largestGap(run, single)}`,
    );
});

test('a sharded run resumes to the bytes of an unbroken one', async () => {
  const job = { sample: 'cnn', changes: ['strategy={type: sharded, workers: 3}', 'precision=bf16'] };
  const folder = sampleFolder();
  const [unbroken, resumed] = await trainOnWorkers([job, { ...job, folder, steps: 7 }, { ...job, folder }]);
  assert.ok(resumed.weights().equals(unbroken.weights()));
  assert.equal(resumed.record(), unbroken.record());
});

for (const strategy of ['dp', 'sharded, backend: gloo']) {
  test(`the command runs ${strategy} as it runs one worker`, () => {
    const run = trainSample('gpt', [`strategy={type: ${strategy}}`]);
    assertClose(losses(run), losses(single), 1e-5);
    assert.is(run.stdout.match(/Finished at step 20/g).length, 1);
    assert.equal(readdirSync(join(run.folder, 'out/logs')), ['rank-0.log', 'rank-1.log']);
    assert.is(run.json('run.json').peak_rss_bytes.length, 2);
  });
}

test("a worker's complaint about a key is shown once, at its place", () => {
  const { status, stderr } = trainer(
    sampleFolder(),
    sampleArguments('mlp', ['strategy=ddp', 'model.freeze=layer.0']),
  );
  assert.is(status, 2);
  assert.is(
    stderr.match(/:\d+:\d+: .*"layer\.0" matches no parameter.*layers\.0\.weight/g).length,
    1,
    stderr,
  );
});

test.run();

/** Workers that die or stand still. Linux's /proc gives their process ids. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { listCheckpoints } from '../../src/checkpoint/store.ts';
import { ENDLESS, endRuns, startTraining } from '../distributed/commands.ts';
import { freePort, until } from '../distributed/support.ts';
import { trainHere } from '../support/runs.ts';
import { assertClose, readRun, sampleFolder } from '../support/samples.ts';

const onLinux = process.platform === 'linux' ? test : test.skip;
/** Long enough that the run cannot end between its first checkpoint and our signal. */
const STEPS = 150;
const CHANGES = ['train.steps=1000', 'train.evaluate_every=50', 'checkpoint.every=5'];

const workersOf = ({ pid }): number[] =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);
const newestStep = (folder: string) => listCheckpoints(join(folder, 'out/checkpoints')).at(0)?.step ?? 0;
const reference = (await trainHere('mlp', [...CHANGES, 'checkpoint.every=never'], { steps: STEPS })).series(
  'train/loss',
);

async function assertRestarted(folder: string, run: ReturnType<typeof startTraining>): Promise<string> {
  const { status, output } = await run.ended;
  assert.is(status, 0, output);
  assert.match(output, /restart 1 of.*resuming after step/s, output);
  assert.is(readRun(folder).json('run.json').status, 'stopped');
  assertClose(readRun(folder).series('train/loss'), reference, 1e-5, 'loss');
  return output;
}

onLinux('a restart neither repeats --fresh nor extends --stop-after', async () => {
  const { folder } = await trainHere('mlp', CHANGES, { steps: 1 });
  const strategy = 'strategy={type: sharded, workers: 2, max_restarts: 1}';
  const run = startTraining(folder, [...CHANGES, strategy, '--fresh', `--stop-after=${STEPS}`]);
  await until(() => newestStep(folder) >= 5, 'a checkpoint');
  process.kill(workersOf(run)[0], 'SIGKILL');
  const output = await assertRestarted(folder, run);
  assert.match(output, 'rank 0 was killed by SIGKILL');
  assert.is(output.match(/Moved the earlier run/g).length, 1);
});

onLinux('two nodes restart together after losing a worker, and then a whole node', async () => {
  const folder = sampleFolder();
  const port = `master_port: ${await freePort()}`;
  const strategy = `strategy={type: ddp, workers: 1, nodes: 2, ${port}, max_restarts: 2, join_timeout: 1m}`;
  const start = (node: number) =>
    startTraining(folder, [...CHANGES, strategy, `strategy.node_rank=${node}`, `--stop-after=${STEPS}`]);
  const [first, second] = [start(0), start(1)];
  await until(() => newestStep(folder) >= 5, 'a checkpoint');
  process.kill(workersOf(second)[0], 'SIGKILL');
  await until(() => second.output().includes('resuming after step'), 'the restart');
  process.kill(-second.pid, 'SIGKILL');
  await second.ended;
  const replacement = start(1);
  const output = await assertRestarted(folder, first);
  assert.match(output, /rank 1 was killed.*restart 1 of 2.*its process ended.*restart 2 of 2/s, output);
  assert.is((await replacement.ended).status, 0);
});

onLinux('a stuck rank is named and replaced, until the restarts run out', async () => {
  const folder = sampleFolder();
  const strategy = 'strategy={type: ddp, workers: 2, timeout: 3s, max_restarts: 1}';
  const run = startTraining(folder, [...ENDLESS, strategy, 'checkpoint.every=5']);
  await until(() => newestStep(folder) >= 5, 'a checkpoint');
  process.kill(workersOf(run)[1], 'SIGSTOP');
  await until(() => run.output().includes('resuming after step'), 'the restart');
  process.kill(workersOf(run)[0], 'SIGKILL');
  const { status, output } = await run.ended;
  assert.is(status, 1, output);
  assert.match(output, /waited 3 s for rank 1 .*restart 1 of 1.*rank 0 was killed/s, output);
  assert.is(readRun(folder).json('run.json').status, 'failed');
});

onLinux('a second Ctrl-C ends a run that cannot finish its step', async () => {
  const run = startTraining(sampleFolder(), [...ENDLESS, 'strategy={type: ddp, workers: 2}']);
  await until(() => run.output().includes('loss'), 'a step');
  process.kill(workersOf(run)[1], 'SIGSTOP');
  process.kill(-run.pid, 'SIGINT');
  await until(() => run.output().includes('Interrupt again'), 'the first to be taken');
  // One that follows too closely is taken for an echo of the first.
  await sleep(300);
  process.kill(-run.pid, 'SIGINT');
  const { status, output } = await run.ended;
  assert.is(status, 130, output);
  assert.not.match(output, 'Stopped at step');
});

test.after.each(endRuns);
test.run();

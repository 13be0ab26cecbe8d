/** What becomes of a sweep's processes when it, or one of them, is stopped or killed. Needs Linux's /proc. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { listCheckpoints } from '../../src/checkpoint/store.ts';
import { readStatus } from '../../src/run/folder/contents.ts';
import { trialNamesIn } from '../../src/run/sweep/folder.ts';
import { readJsonLines, scratch, trainer, trainerBin } from '../support/cli.ts';
import { SMALL_TABLE } from '../support/small-table.ts';

const ENDLESS = ['train={steps: 10000000, evaluate_every: never}', 'checkpoint.every=never', 'threads=1'];

function argumentsFor(changes: string[]) {
  const sets = [...ENDLESS, ...changes].flatMap((change) => ['--set', change]);
  return ['sweep', 'recipe.yml', '--output', 'out', '--parallel', '2', '--format', 'json', ...sets];
}

async function until(holds: () => boolean) {
  for (const deadline = Date.now() + 120_000; !holds(); await sleep(20)) assert.ok(Date.now() < deadline);
}

function childrenOf(pid: number) {
  return (readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []).map(Number);
}

function isAlive(pid: number) {
  return existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
}

/** Resolves when two trials are training. */
async function startSweep(folder: string, changes: string[], env = {}) {
  const child = spawn(process.execPath, [trainerBin, ...argumentsFor(changes)], {
    cwd: folder,
    env: { ...process.env, ...env },
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  process.on('exit', () => child.kill('SIGKILL'));
  const ended = Promise.all([once(child, 'exit'), text(child.stdout)]);
  const runs = () => trialNamesIn(join(folder, 'out')).map((name) => join(folder, 'out', name));
  const isTraining = (run) =>
    readStatus(run)?.status === 'running' && readFileSync(join(run, 'metrics.jsonl'), 'utf8') !== '';
  await until(() => runs().filter(isTraining).length === 2);
  return { pid: child.pid, ended, runs };
}

test('Ctrl-C stops the trials with checkpoints, and the same command goes on from them', async () => {
  const folder = scratch(SMALL_TABLE);
  const changes = ['sweep.grid={seed: [1, 2, 3]}'];
  const { pid, ended, runs } = await startSweep(folder, changes);
  process.kill(-pid, 'SIGINT');
  const [[status], stdout] = await ended;
  const before = JSON.parse(stdout).trials;
  assert.equal([status, ...before.map((trial) => trial.status)], [130, 'stopped', 'stopped', 'pending']);
  for (const { name, step } of before.slice(0, 2))
    assert.is(listCheckpoints(join(folder, 'out', name, 'checkpoints'))[0].step, step);

  const again = trainer(folder, argumentsFor([...changes, 'train.max_time=0.1s']));
  assert.is(again.status, 0, again.stderr);
  for (const [at, { step }] of JSON.parse(again.stdout).trials.entries())
    assert.ok(step > (before[at].step ?? 0));
  for (const run of runs()) {
    const steps = readJsonLines(join(run, 'metrics.jsonl')).map(({ step }) => step);
    assert.is(new Set(steps).size, steps.length);
  }
});

test('a killed trial is listed with its cause, and SIGTERM reaches the others', async () => {
  const folder = scratch(SMALL_TABLE);
  const { pid, ended } = await startSweep(folder, ['sweep.grid={seed: [1, 2]}']);
  process.kill(childrenOf(pid)[0], 'SIGKILL');
  await until(() => readFileSync(join(folder, 'out/sweep.csv'), 'utf8').includes('killed by SIGKILL'));
  process.kill(pid, 'SIGTERM');
  const [[status], stdout] = await ended;
  assert.equal(
    [status, ...JSON.parse(stdout).trials.map((trial) => trial.status)],
    [143, 'stopped', 'failed'],
  );
});

test('each trial sees its own GPUs, and a killed sweep leaves no process behind', async () => {
  const changes = ['sweep.grid={strategy: [single, ddp]}'];
  const { pid } = await startSweep(scratch(SMALL_TABLE), changes, { CUDA_VISIBLE_DEVICES: '4,5,6' });
  const trials = childrenOf(pid);
  const seen = (trial) =>
    /CUDA_VISIBLE_DEVICES=([^\0]*)/.exec(readFileSync(`/proc/${trial}/environ`, 'utf8'))[1];
  const [gpus, all] = [trials.map(seen).sort(), [...trials, ...trials.flatMap(childrenOf)]];
  process.kill(pid, 'SIGKILL');
  assert.equal(gpus, ['4', '5,6']);
  assert.is(all.length, 4);
  await until(() => !all.some(isAlive));
});

test.run();

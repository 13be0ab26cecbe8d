/** Data too large to be held in memory, through the real command. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync, statSync, utimesSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sha256OfFile } from '../../src/common/file-hash.ts';
import { evictDownTo } from '../../src/data/store/eviction.ts';
import { digestOfFile, SETTLED_AFTER_MS } from '../../src/data/store/file-digest.ts';
import { readJsonLines, scratch, trainer, trainerBin } from '../support/cli.ts';

const folder = scratch({
  'counting.txt': `${Array.from({ length: 100_003 }, (_, number) => number).join(' ')}\n`.repeat(120),
  'r.yml': `
threads: 1
data: {train: counting.txt, max_length: 16}
task: language-model
model: {type: gpt, layers: 1, heads: 1, width: 8, dropout: 0.1}
train: {steps: 150, batch_size: 6}
log: {every: 1, tensorboard: false}
`,
});
const text = join(folder, 'counting.txt');
const cache = join(folder, 'cache');
process.env.TRAINER_DATA_CACHE = cache;

const stored = () => (existsSync(cache) ? readdirSync(cache).filter((name) => name !== 'digests') : []);
const argsFor = (output: string, sets: string[]) => [
  ...['--params', 'r.yml', '--output', output],
  ...sets.flatMap((set) => ['--set', set]),
];
const lossesIn = (output: string): number[] =>
  readJsonLines(join(folder, output, 'metrics.jsonl')).flatMap((line) => line['train/loss'] ?? []);

function run(output: string, sets: string[], flags: string[] = [], env = {}) {
  const { status, stderr } = trainer(folder, [...argsFor(output, sets), ...flags], env);
  assert.is(status, 0, stderr);
  return { losses: lossesIn(output), stderr };
}

function start(output: string) {
  const child = spawn(process.execPath, [trainerBin, ...argsFor(output, [])], {
    cwd: folder,
    stdio: 'ignore',
  });
  return { child, ended: once(child, 'exit') };
}

async function until(isSo: () => boolean) {
  for (let tries = 0; !isSo(); tries++) {
    assert.ok(tries < 20_000, 'it never happened');
    await sleep(5);
  }
}

function assertClose(losses: number[], expected: number[]) {
  assert.is(losses.length, 150);
  for (const [at, loss] of losses.entries())
    assert.ok(Math.abs(loss - expected[at]) < 1e-4, `step ${at + 1}`);
}

let plain: number[];

test('ranks take over from a killed builder, and share one entry', async () => {
  const { child, ended } = start('killed');
  await until(() => stored().some((name) => name.endsWith('.partial')));
  child.kill('SIGKILL');
  await ended;
  assert.is(stored().length, 2);
  const { losses } = run('ddp', ['strategy={type: ddp, workers: 2}']);
  assert.is(stored().length, 1);
  plain = run('plain', ['data.prefetch_workers=0']).losses;
  assertClose(losses, plain);
});

test('prefetching changes nothing: resumed, or in threads with micro-batches', () => {
  run('resumed', ['data.prefetch_workers=2'], ['--stop-after', '70']);
  assert.equal(run('resumed', []).losses, plain);
  assertClose(run('dp', ['strategy={type: dp, workers: 2}', 'train.micro_batch_size=2']).losses, plain);
});

test('with no cache, the rows go to a temporary file', () => {
  const { losses, stderr } = run('uncached', [], [], { TRAINER_DATA_CACHE: join(folder, 'r.yml') });
  assert.match(stderr, 'converted for this run alone');
  assert.equal(losses, plain);
});

test('an entry is not evicted while a run reads it', async () => {
  const { child, ended } = start('reading');
  await until(() => existsSync(join(folder, 'reading/run.json')));
  child.kill('SIGSTOP');
  evictDownTo(0);
  const left = stored().length;
  child.kill('SIGCONT');
  await ended;
  assert.equal([left, lossesIn('reading')], [1, plain]);
  evictDownTo(0);
  assert.equal(stored(), []);
});

test('a remembered hash does not outlive an edit that keeps the size and the date', async () => {
  utimesSync(text, 1000, 1000);
  await until(() => Date.now() - statSync(text).ctimeMs > SETTLED_AFTER_MS + 100);
  const before = digestOfFile(text);
  assert.is(digestOfFile(text), sha256OfFile(text));
  const descriptor = openSync(text, 'r+');
  writeSync(descriptor, 'x', 12345);
  closeSync(descriptor);
  utimesSync(text, 1000, 1000);
  assert.is.not(digestOfFile(text), before);
});

test.run();

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatDuration } from '../../src/cli/terminal/format.ts';
import { fittedLine, plainLine } from '../../src/cli/terminal/progress-line.ts';
import { type Progress, ProgressMeter } from '../../src/cli/terminal/progress-meter.ts';
import { shellCommand, shortPath } from '../../src/cli/terminal/shell.ts';
import { describeSummary } from '../../src/cli/views/summary.ts';
import { watch } from '../../src/cli/views/watch.ts';
import { formatCount, formatMeasure } from '../../src/common/figures.ts';
import { printable } from '../../src/common/printable.ts';
import type { RunStarted, RunSummary, StepDone } from '../../src/run/events.ts';

const HALFWAY: Progress = {
  step: 700,
  totalSteps: 1400,
  epoch: 2,
  loss: 0.25,
  pace: { rowsPerSecond: 64_000, secondsLeft: 75 },
};

const stepDone = (step: number): StepDone => ({ type: 'step', step, epoch: 1, loss: 2, rows: 100 });

test('numbers read well at every size', () => {
  assert.equal([0, 999, 1000, 1234567].map(formatCount), ['0', '999', '1,000', '1,234,567']);
  assert.equal([0, 0.97814, -12.345678, 54321.5, 1e-5, 2e12, Number.NaN].map(formatMeasure), [
    '0.0000',
    '0.9781',
    '-12.35',
    '54,322',
    '1.00e-5',
    '2.00e+12',
    'NaN',
  ]);
  assert.equal([0, 59.6, 605, 3660, 90_000].map(formatDuration), ['0s', '1m00s', '10m05s', '1h01m', '1d01h']);
});

test('the live line holds every figure in 80 columns, and fits any width', () => {
  assert.is(
    fittedLine(HALFWAY, 77),
    '███████░░░░░░░░  step 700/1,400  loss 0.2500  64,000 rows/s  1m15s left',
  );
  assert.is(fittedLine(HALFWAY, 30), 'step 700/1,400  loss 0.2500');
  for (let width = 1; width < 140; width++) assert.ok(fittedLine(HALFWAY, width).length <= width, `${width}`);
});

test('the plain line has no bar', () => {
  assert.is(plainLine(HALFWAY), 'epoch 2  step 700/1,400  loss 0.2500  64,000 rows/s  1m15s left');
});

test('the pace counts only steps of this call, and follows a change of speed', () => {
  const meter = new ProgressMeter(1000);
  meter.add(stepDone(501), 60);
  assert.is(meter.read().pace, undefined);
  for (let step = 502; step <= 600; step++) meter.add(stepDone(step), 60 + (step - 501) / 4);
  assert.equal(meter.read().pace, { rowsPerSecond: 400, secondsLeft: 100 });
  for (let step = 601; step <= 700; step++) meter.add(stepDone(step), 100 + step - 600);
  assert.equal(meter.read().pace, { rowsPerSecond: 100, secondsLeft: 300 });
});

test('steps reach the display once a period', () => {
  const shown: number[] = [];
  let time = 0;
  const ignore = () => {};
  const progress = ({ step }: Progress) => shown.push(step);
  const listener = watch({ period: 5, progress, busy: ignore, print: ignore, close: ignore }, () => time);
  listener({
    type: 'started',
    folder: '/runs/a',
    parameters: 1,
    rows: {},
    step: 0,
    totalSteps: 12,
  } as RunStarted);
  for (time = 1; time <= 12; time++) listener(stepDone(time));
  assert.equal(shown, [1, 6, 11]);
});

test('a shell reads a printed command back as the same words', () => {
  const words = [
    'a b',
    "it's",
    '$HOME',
    '`id`',
    '*',
    '~',
    '',
    '=a',
    'hidden=[1, 2]',
    "é\u001b[31m'7",
    'a\nb',
  ];
  const command = shellCommand(['printf', '%s\\0', ...words]);
  assert.is(printable(command), command);
  assert.equal(execFileSync('bash', ['-c', command], { encoding: 'utf8' }).split('\0').slice(0, -1), words);
});

test('a shortened path is never taken for an option', () => {
  assert.is(shortPath(join(process.cwd(), '-a/model')), './-a/model');
  assert.is(shortPath(join(process.cwd(), '../beside')), join(process.cwd(), '../beside'));
});

test('the summary gives results, places and the next command', () => {
  const folder = join(process.cwd(), 'my run');
  const finished: RunSummary = {
    status: 'finished',
    alreadyFinished: false,
    step: 1400,
    totalSteps: 1400,
    seconds: 3.21,
    results: { test: { loss: 0.07, accuracy: 0.98, count: 10_000 } },
    paths: { folder, model: join(folder, 'model') },
  };
  const describe = (change: Partial<RunSummary>) =>
    describeSummary(
      { ...finished, ...change },
      { type: 'classification' },
      ['trainer'],
      ['--params', 'a b.yml'],
    );
  assert.fixture(
    describe({}),
    `Finished at step 1,400, in 3.2s.

  test  loss 0.0700  accuracy 0.9800  count 10,000

  folder  my run
  model   my run/model

  predict  trainer predict 'my run/model' INPUT`,
  );
  assert.match(
    describe({ status: 'stopped', step: 9 }),
    /^Stopped at step 9 of 1,400.*continue {2}trainer --params 'a b.yml'$/s,
  );
  assert.match(describe({ alreadyFinished: true }), "trainer --params 'a b.yml' --fresh");
});

test.run();

/** The time to the first step, and how a step's time depends on the batch and on the run's age. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readRun, runTrainerSteps, trainerCommand } from './measure.ts';
import { afterWarmUp, median } from './statistics.ts';
import { printTable, type Row } from './table.ts';

const BATCH_SIZES = [16, 64, 256, 1280];
const LONG_RUN = 10_000;
const STRETCHES = 5;
const STARTS = 9;

/** From starting the command until it reports its first step done, and that less the step's own time. */
async function secondsToFirstStep(workload: string): Promise<{ begins: number; ends: number }> {
  const folder = mkdtempSync(join(tmpdir(), 'trainer-bench-'));
  const [program, ...args] = trainerCommand(workload, {}, folder);
  const start = performance.now();
  const child = spawn(program, [...args, '--stop-after', '1']);
  let seconds = Number.NaN;
  child.stderr.on('data', (text: Buffer) => {
    if (text.includes('step 1/')) seconds = (performance.now() - start) / 1000;
  });
  await once(child, 'close');
  const [stepMs] = readRun(folder).stepMs;
  rmSync(folder, { recursive: true });
  return { begins: seconds - stepMs / 1000, ends: seconds };
}

function* batchRows(): Generator<Row> {
  for (const workload of ['cnn', 'resnet']) {
    const cells = BATCH_SIZES.map((size) => {
      const steps = Math.max(5, Math.round((workload === 'cnn' ? 8000 : 1500) / size));
      const { stepMs } = runTrainerSteps(workload, steps, { 'train.batch_size': size });
      return [`Batch ${size}`, ((1000 * median(afterWarmUp(stepMs))) / size).toFixed(0)];
    });
    yield { Workload: workload.padEnd(8), ...Object.fromEntries(cells) };
  }
}

const starts: Row[] = [];
for (const workload of ['mlp', 'cnn', 'resnet', 'gpt']) {
  const tries: Array<{ begins: number; ends: number }> = [];
  while (tries.length < STARTS) tries.push(await secondsToFirstStep(workload));
  starts.push({
    Workload: workload.padEnd(8),
    Begins: median(tries.map(({ begins }) => begins)).toFixed(2),
    Ends: median(tries.map(({ ends }) => ends)).toFixed(2),
  });
}
printTable(`Seconds from the command to the first step, median of ${STARTS}.`, starts);
printTable('Microseconds a row, fp32.', batchRows());

const { stepMs } = runTrainerSteps('mlp', LONG_RUN, { precision: 'bf16' });
const length = LONG_RUN / STRETCHES;
const stretches = Array.from({ length: STRETCHES }, (_, place) => [
  `To step ${(place + 1) * length}`,
  median(stepMs.slice(place * length, (place + 1) * length)).toFixed(2),
]);
printTable('Median milliseconds a step along one run of the mlp, bf16.', [Object.fromEntries(stretches)]);

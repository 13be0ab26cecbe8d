/** Runs the trainer or PyTorch in a process of its own, and reads what the run cost. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ensurePython } from '../scripts/python-env.ts';
import { packageRoot } from '../src/common/version.ts';

export interface Sizes {
  /** Peak resident memory, by rank. */
  peakBytes: number[];
  parameters: number;
}

export interface Measurement extends Sizes {
  stepMs: number[];
}

/** A line of metrics.jsonl. */
export type Metrics = Record<string, number>;

export interface TrainerMeasurement extends Measurement {
  metrics: Metrics[];
}

/** Values for `--set`, by key. */
export type Settings = Record<string, unknown>;

export function run(program: string, args: string[]): string {
  return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
}

export function seriesOf(metrics: Metrics[], key: string): number[] {
  return metrics.flatMap((line) => line[key] ?? []);
}

/** The real command on a recipe in recipes/, with data loading and, unless set, a line of metrics at every step. */
export function trainerCommand(recipe: string, settings: Settings, output: string): string[] {
  const overrides = Object.entries({ 'log.every': 1, ...settings });
  return [
    ...[process.execPath, join(packageRoot, 'bin/trainer.js')],
    ...['--params', join(packageRoot, `bench/recipes/${recipe}.yml`), '--output', output],
    ...overrides.flatMap(([key, value]) => ['--set', `${key}=${JSON.stringify(value)}`]),
  ];
}

export function readRun(output: string): TrainerMeasurement {
  const lines = readFileSync(join(output, 'metrics.jsonl'), 'utf8').trim().split('\n');
  const metrics: Metrics[] = lines.map((line) => JSON.parse(line));
  const status = JSON.parse(readFileSync(join(output, 'run.json'), 'utf8'));
  return {
    metrics,
    stepMs: seriesOf(metrics, 'perf/step_ms'),
    peakBytes: status.peak_rss_bytes,
    parameters: status.parameters,
  };
}

export function runTrainer(recipe: string, settings: Settings, flags: string[] = []): TrainerMeasurement {
  const folder = mkdtempSync(join(tmpdir(), 'trainer-bench-'));
  try {
    const output = join(folder, 'run');
    const [program, ...args] = trainerCommand(recipe, settings, output);
    run(program, [...args, ...flags]);
    return readRun(output);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Stops short of the run's end, to skip the evaluation and the export. */
export function runTrainerSteps(recipe: string, steps: number, settings: Settings): TrainerMeasurement {
  return runTrainer(recipe, { ...settings, 'train.steps': steps + 1 }, ['--stop-after', String(steps)]);
}

export function pythonCommand(script: string, args: string[]): string[] {
  return [ensurePython(), join(packageRoot, 'bench', script), ...args];
}

/** The JSON that a script in this folder prints. */
export function runPython<Result>(script: string, args: string[]): Result {
  const [program, ...rest] = pythonCommand(script, args);
  return JSON.parse(run(program, rest));
}

export function checkSameModel(workload: string, ours: Sizes, theirs: Sizes): void {
  if (ours.parameters === theirs.parameters) return;
  throw new Error(
    `${workload} has ${ours.parameters} parameters here, ${theirs.parameters} on the other side`,
  );
}

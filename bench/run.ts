/** Times training steps in the trainer and in PyTorch, in turns, and prints a table. */
import { mkdtempSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { Argument, Command, Option } from 'commander';
import { Contender } from './contender.ts';
import { checkSameModel, pythonCommand, readRun, runPython, type Sizes, trainerCommand } from './measure.ts';
import { parseCount } from './options.ts';
import { calmestRounds, type Round } from './rounds.ts';
import { geometricMean, median } from './statistics.ts';
import { mebibytes, percent, type Row, startTable } from './table.ts';
import { ownSettings, scratch, type Workload } from './workloads.ts';

/** The steps that a line of metrics averages: the default of `log.every`, unless a turn would then have too few lines. */
const LOG_EVERY: Record<Workload, number> = {
  mlp: 10,
  cnn: 10,
  resnet: 1,
  gpt: 1,
  'odd-mlp': 10,
  'odd-gpt': 1,
};
const PRECISIONS = ['fp32', 'bf16'];
const ENDLESS = 10_000_000;

interface Options {
  precision: string[];
  threads: number;
  rounds: number;
  compile: boolean;
}

/** The contenders in one precision. */
interface Heat {
  precision: string;
  output: string;
  ours: Contender;
  eager: Contender;
  compiled?: Contender;
}

interface Result {
  cells: Row;
  ourMs: number;
  speedUp: number;
}

/** Starts each contender, and leaves it stopped after its warm-up. */
async function startHeat(
  workload: Workload,
  precision: string,
  { threads, compile }: Options,
): Promise<Heat> {
  const logEvery = LOG_EVERY[workload];
  const folder = mkdtempSync(join(scratch, `${workload}-`));
  async function start(command: string[], metricsFile: string): Promise<Contender> {
    const contender = new Contender(command, metricsFile);
    await contender.warmUp();
    return contender;
  }
  function startTorch(name: string, flags: string[]): Promise<Contender> {
    const metrics = join(folder, `${name}.jsonl`);
    const settings = Object.entries({ precision, threads, metrics, every: logEvery });
    const args = [workload, ...settings.map(([flag, value]) => `--${flag}=${value}`), ...flags];
    return start(pythonCommand('torch_steps.py', args), metrics);
  }

  const output = join(folder, 'run');
  const settings = {
    precision,
    threads,
    'log.every': logEvery,
    'train.steps': ENDLESS,
    ...ownSettings(workload),
  };
  return {
    precision,
    output,
    ours: await start(trainerCommand(workload, settings, output), join(output, 'metrics.jsonl')),
    eager: await startTorch('eager', []),
    compiled: compile ? await startTorch('compiled', ['--compile']) : undefined,
  };
}

async function finishHeat(workload: Workload, heat: Heat, rounds: Round[], peak: number): Promise<Result> {
  const msOf = (contender: Contender): number =>
    median(rounds.flatMap(({ stepMs }) => stepMs.get(contender) ?? []));
  await heat.ours.finish();
  await heat.compiled?.finish();
  const ours = readRun(heat.output);
  const eager: Sizes & { gflop: number } = JSON.parse(await heat.eager.finish());
  checkSameModel(workload, ours, eager);

  const [ourMs, eagerMs, compiledMs] = [
    msOf(heat.ours),
    msOf(heat.eager),
    heat.compiled && msOf(heat.compiled),
  ];
  const speedUp = Math.min(eagerMs, compiledMs ?? Infinity) / ourMs;
  const cells = {
    Workload: workload.padEnd(8),
    Precision: heat.precision,
    'trainer ms': ourMs.toFixed(2),
    'PyTorch ms': eagerMs.toFixed(2),
    ...(compiledMs && { 'compiled ms': compiledMs.toFixed(2) }),
    'Speed-up': speedUp.toFixed(2),
    'Of peak': percent((1000 * eager.gflop) / ourMs / peak),
    'trainer MiB': mebibytes(ours.peakBytes[0]),
    'PyTorch MiB': mebibytes(eager.peakBytes[0]),
    Stolen: percent(Math.max(...rounds.map(({ stolen }) => stolen))),
  };
  return { cells, ourMs, speedUp };
}

/** The precisions take their turns in the same rounds, so they too can be compared. */
async function race(workload: Workload, options: Options, peaks: Record<string, number>): Promise<Result[]> {
  const heats: Heat[] = [];
  for (const precision of options.precision) heats.push(await startHeat(workload, precision, options));
  const contenders = heats.flatMap(({ ours, eager, compiled }) => [ours, eager, compiled ?? []].flat());
  const rounds = await calmestRounds(contenders, options.rounds);
  return Promise.all(heats.map((heat) => finishHeat(workload, heat, rounds, peaks[heat.precision])));
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[workloads...]').choices(Object.keys(LOG_EVERY)).default(Object.keys(LOG_EVERY)))
  .addOption(new Option('--precision <formats...>').choices(PRECISIONS).default(PRECISIONS))
  .option('--threads <count>', 'threads on each side', parseCount, availableParallelism())
  .option('--rounds <count>', 'turns for each side', parseCount, 10)
  .option('--no-compile', 'leave out torch.compile')
  .parse();
const options = command.opts<Options>();
const peaks = runPython<Record<string, number>>('torch_peak.py', [String(options.threads)]);
const speedUps: number[] = [];
const bf16Gains: string[] = [];

const printRow = startTable(
  `${cpus()[0].model}; threads: ${options.threads}; peak GFLOP/s: ${peaks.fp32.toFixed(0)} fp32, ${peaks.bf16.toFixed(0)} bf16.`,
);
for (const workload of command.processedArgs[0] as Workload[]) {
  const results = await race(workload, options, peaks);
  for (const { cells } of results) printRow(cells);
  if (!workload.startsWith('odd-')) speedUps.push(...results.map(({ speedUp }) => speedUp));
  const [fp32, bf16] = PRECISIONS.map((precision) => results[options.precision.indexOf(precision)]);
  if (fp32 && bf16) bf16Gains.push(`${workload} ${(fp32.ourMs / bf16.ourMs).toFixed(2)}`);
}
console.log();
if (speedUps.length > 0)
  console.log(`Geometric mean, without the odd sizes: ${geometricMean(speedUps).toFixed(2)}`);
if (bf16Gains.length > 0) console.log(`The trainer's bf16 over its fp32: ${bf16Gains.join(', ')}`);

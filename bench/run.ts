/** Times training steps in the trainer and in PyTorch, in turns, and prints a table. */
import { mkdtempSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { Argument, Command, Option } from 'commander';
import { Contender } from './contender.ts';
import {
  checkSameModel,
  type Measurement,
  pythonCommand,
  readRun,
  runPython,
  trainerCommand,
} from './measure.ts';
import { parseCount } from './options.ts';
import { geometricMean, median } from './statistics.ts';
import { mebibytes, percent, type Row, startTable } from './table.ts';
import { ownSettings, scratch, type Workload } from './workloads.ts';

/**
 * The warm-up is enough steps for V8, which compiles as it goes, to have settled. A line of metrics has the mean of
 * `logEvery` steps: the default of `log.every`, unless a turn would then have too few lines.
 */
const PACES: Record<Workload, { warmUp: number; logEvery: number }> = {
  mlp: { warmUp: 1500, logEvery: 10 },
  cnn: { warmUp: 200, logEvery: 10 },
  resnet: { warmUp: 25, logEvery: 1 },
  gpt: { warmUp: 20, logEvery: 1 },
  'odd-mlp': { warmUp: 1500, logEvery: 10 },
  'odd-gpt': { warmUp: 20, logEvery: 1 },
};
const PRECISIONS = ['fp32', 'bf16'];
const ENDLESS = 10_000_000;

interface Options {
  precision: string[];
  threads: number;
  rounds: number;
  compile: boolean;
}

interface Race {
  ours: Measurement;
  eager: Measurement & { gflop: number };
  compiled?: Measurement;
}

async function race(workload: Workload, precision: string, options: Options): Promise<Race> {
  const { threads, rounds, compile } = options;
  const { warmUp, logEvery } = PACES[workload];
  const folder = mkdtempSync(join(scratch, `${workload}-`));
  const contenders: Contender[] = [];
  async function enter(command: string[], metricsFile: string): Promise<Contender> {
    const contender = new Contender(command, metricsFile);
    contenders.push(contender);
    await contender.warmUp(warmUp / logEvery);
    return contender;
  }
  function enterTorch(name: string, flags: string[]): Promise<Contender> {
    const metrics = join(folder, `${name}.jsonl`);
    const settings = Object.entries({ precision, threads, metrics, every: logEvery });
    const args = [workload, ...settings.map(([flag, value]) => `--${flag}=${value}`), ...flags];
    return enter(pythonCommand('torch_steps.py', args), metrics);
  }
  const finishTorch = async (torch: Contender): Promise<Race['eager']> => ({
    ...JSON.parse(await torch.finish()),
    stepMs: torch.stepMs,
  });

  const output = join(folder, 'run');
  const settings = { precision, threads, 'log.every': logEvery, 'train.steps': ENDLESS };
  const ours = await enter(
    trainerCommand(workload, { ...settings, ...ownSettings(workload) }, output),
    join(output, 'metrics.jsonl'),
  );
  const eager = await enterTorch('eager', []);
  const compiled = compile ? await enterTorch('compiled', ['--compile']) : undefined;
  for (let round = 0; round < rounds; round++) for (const contender of contenders) await contender.takeTurn();
  await ours.finish();
  return {
    ours: { ...readRun(output), stepMs: ours.stepMs },
    eager: await finishTorch(eager),
    compiled: compiled && (await finishTorch(compiled)),
  };
}

function compare({ ours, eager, compiled }: Race, peak: number): { cells: Row; speedUp: number } {
  const [ourMs, eagerMs] = [median(ours.stepMs), median(eager.stepMs)];
  const compiledMs = compiled && median(compiled.stepMs);
  const speedUp = Math.min(eagerMs, compiledMs ?? Infinity) / ourMs;
  const cells = {
    'trainer ms': ourMs.toFixed(2),
    'PyTorch ms': eagerMs.toFixed(2),
    ...(compiledMs && { 'compiled ms': compiledMs.toFixed(2) }),
    'Speed-up': speedUp.toFixed(2),
    'Of peak': percent((1000 * eager.gflop) / ourMs / peak),
    'trainer MiB': mebibytes(ours.peakBytes[0]),
    'PyTorch MiB': mebibytes(eager.peakBytes[0]),
  };
  return { cells, speedUp };
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[workloads...]').choices(Object.keys(PACES)).default(Object.keys(PACES)))
  .addOption(new Option('--precision <formats...>').choices(PRECISIONS).default(PRECISIONS))
  .option('--threads <count>', 'threads on each side', parseCount, availableParallelism())
  .option('--rounds <count>', 'turns for each side', parseCount, 10)
  .option('--no-compile', 'leave out torch.compile')
  .parse();
const options = command.opts<Options>();
const peaks = runPython<Record<string, number>>('torch_peak.py', [String(options.threads)]);
const speedUps: number[] = [];

const printRow = startTable(
  `${cpus()[0].model}; threads: ${options.threads}; peak GFLOP/s: ${peaks.fp32.toFixed(0)} fp32, ${peaks.bf16.toFixed(0)} bf16.`,
);
for (const workload of command.processedArgs[0] as Workload[]) {
  for (const precision of options.precision) {
    const measured = await race(workload, precision, options);
    checkSameModel(workload, measured.ours, measured.eager);
    const { cells, speedUp } = compare(measured, peaks[precision]);
    if (!workload.startsWith('odd-')) speedUps.push(speedUp);
    printRow({ Workload: workload.padEnd(8), Precision: precision, ...cells });
  }
}
if (speedUps.length > 0)
  console.log(`\nGeometric mean, without the odd sizes: ${geometricMean(speedUps).toFixed(2)}`);

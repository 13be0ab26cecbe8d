/** Times training steps in the trainer and in PyTorch, in turns, and prints a table. */
import { availableParallelism, cpus } from 'node:os';
import { Argument, Command, Option } from 'commander';
import { checkSameModel, type Measurement, runPython, runTrainerSteps } from './measure.ts';
import { parseCount } from './options.ts';
import { geometricMean, windowMeans } from './statistics.ts';
import { mebibytes, percent, printTable, type Row } from './table.ts';
import { ownSettings, stepMs, type Workload } from './workloads.ts';

/** How many steps each side takes in a turn: enough for V8, which compiles as it goes, to have settled. */
const STEPS: Record<Workload, number> = {
  mlp: 3000,
  cnn: 400,
  resnet: 50,
  gpt: 40,
  'odd-mlp': 3000,
  'odd-gpt': 40,
};
const PRECISIONS = ['fp32', 'bf16'];

/** The default of `log.every`. Short turns log every step instead, to have enough lines for a median. */
const USUAL_WINDOW = 10;
const FEWEST_LINES = 40;

type TorchMeasurement = Measurement & { gflop: number };

interface Options {
  precision: string[];
  threads: number;
  rounds: number;
  compile: boolean;
}

function compare(
  workload: Workload,
  precision: string,
  peak: number,
  options: Options,
): { row: Row; speedUp: number } {
  const { threads, rounds, compile } = options;
  const args = [workload, `--precision=${precision}`, `--threads=${threads}`, `--steps=${STEPS[workload]}`];
  // A line of metrics has the mean since the last one, so PyTorch's steps are averaged in the same way.
  const window = STEPS[workload] >= FEWEST_LINES * USUAL_WINDOW ? USUAL_WINDOW : 1;
  const settings = { precision, threads, 'log.every': window, ...ownSettings(workload) };
  const runTorch = (flags: string[]): TorchMeasurement => {
    const measured = runPython<TorchMeasurement>('torch_steps.py', [...args, ...flags]);
    return { ...measured, stepMs: windowMeans(measured.stepMs, window) };
  };
  const ours: Measurement[] = [];
  const eager: TorchMeasurement[] = [];
  const compiled: Measurement[] = [];
  for (let round = 0; round < rounds; round++) {
    ours.push(runTrainerSteps(workload, STEPS[workload], settings));
    eager.push(runTorch([]));
    if (compile) compiled.push(runTorch(['--compile']));
  }
  checkSameModel(workload, ours[0], eager[0]);
  const speedUp = stepMs([...eager, ...compiled]) / stepMs(ours);
  const row = {
    Workload: workload.padEnd(8),
    Precision: precision,
    'trainer ms': stepMs(ours).toFixed(2),
    'PyTorch ms': stepMs(eager).toFixed(2),
    ...(compile && { 'compiled ms': stepMs(compiled).toFixed(2) }),
    'Speed-up': speedUp.toFixed(2),
    'Of peak': percent((1000 * eager[0].gflop) / stepMs(ours) / peak),
    'trainer MiB': mebibytes(ours[0].peakBytes[0]),
    'PyTorch MiB': mebibytes(eager[0].peakBytes[0]),
  };
  return { row, speedUp };
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[workloads...]').choices(Object.keys(STEPS)).default(Object.keys(STEPS)))
  .addOption(new Option('--precision <formats...>').choices(PRECISIONS).default(PRECISIONS))
  .option('--threads <count>', 'threads on each side', parseCount, availableParallelism())
  .option('--rounds <count>', 'turns for each side', parseCount, 2)
  .option('--no-compile', 'leave out torch.compile')
  .parse();
const options = command.opts<Options>();
const peaks = runPython<Record<string, number>>('torch_peak.py', [String(options.threads)]);
const speedUps: number[] = [];

function* compareAll(workloads: Workload[]): Generator<Row> {
  for (const workload of workloads) {
    for (const precision of options.precision) {
      const { row, speedUp } = compare(workload, precision, peaks[precision], options);
      if (!workload.startsWith('odd-')) speedUps.push(speedUp);
      yield row;
    }
  }
}

printTable(
  `${cpus()[0].model}; threads: ${options.threads}; peak GFLOP/s: ${peaks.fp32.toFixed(0)} fp32, ${peaks.bf16.toFixed(0)} bf16.`,
  compareAll(command.processedArgs[0]),
);
if (speedUps.length > 0)
  console.log(`Geometric mean, without the odd sizes: ${geometricMean(speedUps).toFixed(2)}`);

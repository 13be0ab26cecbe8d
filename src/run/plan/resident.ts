/** From the engine's bytes to a process's resident memory, which also holds Node, the libraries and the data. */
import type { Division } from '../../strategies/index.ts';
import type { Blueprint } from '../blueprint.ts';
import { prefetchThreads } from '../prefetch.ts';
import type { Footprint } from './rehearsal.ts';

const MB = 1e6;

// Measured on Linux with Node 20: see docs/planning.md.
/** oneDNN, the code it generates, and the growth of JavaScript's heap while training. */
const WORKER_BYTES = 32 * MB;
/** Node itself, which threads share. */
const NODE_BYTES = 50 * MB;
/** The process or thread that starts the workers and watches them. */
const SUPERVISOR_BYTES = 70 * MB;
/** One that writes checkpoints, or makes batches ahead. */
const THREAD_BYTES = 12 * MB;

/** A process that has loaded the code and the data, as a worker does before it allocates the model. */
export interface Baseline {
  resident: number;
  /** Reading the data may have taken more for a while. */
  peak: number;
  prefetchThreads: number;
}

export interface Resident {
  /** Node, the libraries and the data: one worker's part. */
  program: number;
  /** Of a worker's process, as in run.json. Threads have one process between them. */
  peak: number;
  /** Of all the processes on a node. */
  node: number;
}

export function measureBaseline({ recipe, data }: Blueprint): Baseline {
  return {
    resident: process.memoryUsage.rss(),
    peak: process.resourceUsage().maxRSS * 1024,
    prefetchThreads: data.train.portable && recipe.mode === 'train' ? prefetchThreads(recipe) : 0,
  };
}

/** `workers` are those of one node. */
export function residentUnder(
  { type }: Division,
  workers: number,
  { model, optimizer, passes, snapshot, copies }: Footprint,
  baseline: Baseline,
): Resident {
  const own =
    baseline.resident + WORKER_BYTES + THREAD_BYTES * (baseline.prefetchThreads + (snapshot > 0 ? 1 : 0));
  const program = type === 'dp' ? own - NODE_BYTES + SUPERVISOR_BYTES / workers : own;
  const worker = program + model + optimizer + passes + snapshot + copies;
  const peak = Math.max(baseline.peak, type === 'dp' ? workers * worker : worker);
  return {
    program,
    peak,
    node: type === 'single' || type === 'dp' ? peak : workers * peak + SUPERVISOR_BYTES,
  };
}

import type { Batch, Dataset } from '../data/dataset.ts';
import type { Communicator } from '../distributed/communicator.ts';
import type { Tensor } from '../engine/tfjs.ts';

/** `counts[label][prediction]`, in the order of `classes`. */
export interface ConfusionMatrix {
  classes: readonly string[];
  counts: number[][];
}

export interface Evaluation {
  metrics: Record<string, number>;
  confusion?: ConfusionMatrix;
}

/** One worker's part in one evaluation. */
export interface Tally {
  add(output: Float32Array, targets: Batch['targets']): void;
  /** Every rank calls it, and gets the metrics of all ranks' rows. `loss` is the mean over `count` targets. */
  finish(world: Communicator, totals: { loss: number; count: number }): Evaluation;
}

/** What a model's output means. Everything is a sum, so that any split of a batch adds up to the same. */
export interface Task {
  /** The size of the output's last axis. */
  readonly outputs: number;
  /** What a row of each class counts for in the loss, if not 1. */
  readonly classWeights?: readonly number[];
  /** The sum over the batch. The loop divides it, once, by the global batch's `lossDivisor`. */
  loss(output: Tensor, targets: Batch['targets']): Tensor;
  startTally(): Tally;
  /** One object a row. `lengths` counts each row's real tokens. */
  predictions(output: Tensor, lengths?: readonly number[]): object[];
  /** For each row of a labelled batch, what the model said beside its `label`. */
  outcomes(output: Tensor, targets: Batch['targets']): object[];
}

/** What makes a mean of the loss summed over `rows`: their targets' count or, as in PyTorch, their total weight. */
export function lossDivisor({ classWeights }: Task, dataset: Dataset, rows: Uint32Array): number {
  if (!classWeights) return dataset.countTargets(rows);
  const { classOf } = dataset;
  if (!classOf) throw new Error('Class weights need rows with classes.');
  return rows.reduce((sum, row) => sum + classWeights[classOf(row)], 0);
}

export function rowOf(values: Float32Array, row: number, width: number): Float32Array {
  return values.subarray(row * width, (row + 1) * width);
}

/** Drops the digits that only the widening of an fp32 value adds. */
export function tidyNumber(value: number): number {
  return Number(value.toPrecision(7));
}

export function sumOf(values: Iterable<number>): number {
  let sum = 0;
  for (const value of values) sum += value;
  return sum;
}

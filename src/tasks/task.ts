import { sumOf } from '../common/sum.ts';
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

/**
 * The sum over a batch. The loop divides it, once, for the global batch. Evaluation gives no `training`, whose
 * `teacher` holds logits shaped like the output.
 */
export type Loss = (output: Tensor, targets: Batch['targets'], training?: { teacher?: Tensor }) => Tensor;

/** What a model's output means. Everything is a sum, so that any split of a batch adds up to the same. */
interface Meaning {
  /** The size of the output's last axis. */
  readonly outputs: number;
  startTally(): Tally;
  /** One object a row. `lengths` counts each row's real tokens. */
  predictions(output: Tensor, lengths?: readonly number[]): object[];
  /** For each row of a labelled batch, what the model said beside its `label`. */
  outcomes(output: Tensor, targets: Batch['targets']): object[];
}

export interface SingleTask extends Meaning {
  loss: Loss;
  /** What a row of each class counts for in the loss, if not 1. */
  readonly classWeights?: readonly number[];
  /** The loss is no sum over rows: training gives it the global batch at once, and the tally measures it. */
  readonly comparesRows?: boolean;
}

/** A part of the loss, with a mean of its own. */
export interface Term {
  /** A head's. */
  name?: string;
  weight: number;
  loss: Loss;
  /** What makes a mean of the loss summed over `rows`: their targets' count or, as in PyTorch, their total weight. */
  divisor(dataset: Dataset, rows: Uint32Array): number;
}

export interface MultiTask extends Meaning {
  readonly terms: readonly Term[];
}

export type Task = SingleTask | MultiTask;

export function termsOf(task: Task): readonly Term[] {
  if ('terms' in task) return task.terms;
  const { loss, classWeights } = task;
  const divisor: Term['divisor'] = (dataset, rows) =>
    classWeights
      ? rows.reduce((sum, row) => sum + classWeights[targetOf(dataset, row, 0)], 0)
      : dataset.countTargets(rows);
  return [{ weight: 1, loss, divisor }];
}

/** The weighted sum of the terms' means, and each head's own. A head with no label among the rows adds nothing. */
export function meanLosses(
  terms: readonly Term[],
  sums: Float64Array,
  divisors: readonly number[],
): { loss: number; headLosses: Record<string, number> } {
  const means = terms
    .map(({ name, weight }, at) => ({ name, weight, mean: sums[at] / divisors[at] }))
    .filter(({ name }, at) => name === undefined || divisors[at] > 0);
  return {
    loss: sumOf(means.map(({ weight, mean }) => weight * mean)),
    headLosses: Object.fromEntries(
      means.flatMap(({ name, mean }) => (name === undefined ? [] : [[name, mean]])),
    ),
  };
}

export function targetOf({ targetsOf }: Dataset, row: number, column: number): number {
  if (!targetsOf) throw new Error('This dataset tells its targets only in batches.');
  return targetsOf(row)[column];
}

export function together(tallies: readonly Tally[]): Tally {
  return {
    add(output, targets): void {
      for (const tally of tallies) tally.add(output, targets);
    },
    finish(world, totals): Evaluation {
      const parts = tallies.map((tally) => tally.finish(world, totals));
      return Object.assign({}, ...parts, {
        metrics: Object.assign({}, ...parts.map(({ metrics }) => metrics)),
      });
    },
  };
}

export function rowOf(values: Float32Array, row: number, width: number): Float32Array {
  return values.subarray(row * width, (row + 1) * width);
}

/** Drops the digits that only the widening of an fp32 value adds. */
export function tidyNumber(value: number): number {
  return Number(value.toPrecision(7));
}

/** Which rows of a global batch one worker takes, and in how many passes. */
import type { Batch } from '../data/dataset.ts';
import type { TrainingPosition } from '../nn/pass.ts';
import type { Recipe } from '../recipe/recipe.ts';

export interface MicroBatch {
  rows: Uint32Array;
  /** The place of its first row in the whole. */
  firstSample: number;
  isFirst: boolean;
  isLast: boolean;
  /** No row was left for this worker, so it has another's: it must keep step with the others, and count nothing. */
  isStandIn: boolean;
}

/** What it takes to add one micro-batch's gradient to the step's. */
export interface MicroBatchWork {
  micro: MicroBatch;
  training: TrainingPosition;
  /** Multiplies the loss sum: the loss scale over the global count, or 0 for a stand-in. */
  weight: number;
  /** Reads the rows. A feed expects one call. */
  batch(): Batch;
  addLoss(sum: number): void;
}

/** The most rows that all workers together have in one pass. */
export function rowsAtOnce({ train, strategy }: Recipe, workers: { size: number }): number {
  // Pooled statistics span a whole round, so the round must not grow with the workers or the result would.
  const passes = strategy.sync_batch_norm ? 1 : workers.size;
  return Math.min(train.batch_size, (train.micro_batch_size ?? Infinity) * passes);
}

/** Cuts `rows` into rounds of at most `most`, and each round into a nearly equal part for each worker. */
export function* microBatches(
  rows: Uint32Array,
  most: number,
  { rank, size }: { rank: number; size: number },
): Generator<MicroBatch> {
  for (let round = 0; round < rows.length; round += most) {
    const length = Math.min(most, rows.length - round);
    // Rounding up gives rank 0 a row in every round: its batch-norm statistics are the ones kept.
    const [first, end] = [rank, rank + 1].map((edge) => round + Math.ceil((edge * length) / size));
    const isStandIn = first === end;
    yield {
      rows: isStandIn ? rows.subarray(0, 1) : rows.subarray(first, end),
      firstSample: first,
      isFirst: round === 0,
      isLast: round + length === rows.length,
      isStandIn,
    };
  }
}

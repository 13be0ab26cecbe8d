/** The batches that a rehearsal passes through the model. */
import type { Batch, Dataset } from '../../data/dataset.ts';
import type { Blueprint } from '../blueprint.ts';
import { type MicroBatch, microBatches, rowsAtOnce } from '../micro-batches.ts';

export interface Seat {
  rank: number;
  size: number;
}

/** Where rows differ in length, the heaviest pass is sought among about this many. */
const ROWS_SEARCHED = 100_000;

function blank<Values extends Batch['inputs']['values']>(like: Values, times: number): Values {
  return new (like.constructor as new (length: number) => Values)(like.length * times);
}

/** Rows of numbers or pixels alone all have the first's shape, and their values change nothing. Others are read. */
function passOf(dataset: Dataset, rows: Uint32Array, { recipe, data }: Blueprint): Batch {
  // A teacher may have inputs of its own in the batch.
  if (!['features', 'image'].includes(data.input.kind) || 'distill' in recipe.task)
    return structuredClone(dataset.batch(rows));
  const { inputs, targets } = dataset.batch(rows.subarray(0, 1));
  const [samples, ...rest] = inputs.shape;
  return {
    inputs: { values: blank(inputs.values, rows.length), shape: [samples * rows.length, ...rest] },
    targets: blank(targets, rows.length),
  };
}

function heaviest({ lengthOf = (): number => 1 }: Dataset, passes: MicroBatch[]): Uint32Array {
  const weights = passes.map(({ rows }) => rows.reduce((sum, row) => sum + lengthOf(row), 0));
  return passes[weights.indexOf(weights.reduce((a, b) => Math.max(a, b)))].rows;
}

/**
 * Of the passes that the worker in `seat` makes in the first `steps` steps: the heaviest that begins a step and, if
 * there are any, the heaviest of those that add to its gradient.
 */
export function trainingPasses(blueprint: Blueprint, seat: Seat, steps: number): Batch[] {
  const { recipe, data, length } = blueprint;
  const searched = data.train.lengthOf ? Math.ceil(ROWS_SEARCHED / recipe.train.batch_size) : 1;
  const passes = Array.from({ length: Math.min(steps, searched) }, (_, done) => [
    ...microBatches(length.order.at(done + 1).rows.slice(), rowsAtOnce(recipe, seat), seat),
  ]).flat();
  return [passes.filter(({ isFirst }) => isFirst), passes.filter(({ isFirst }) => !isFirst)]
    .filter((alike) => alike.length > 0)
    .map((alike) => passOf(data.train, heaviest(data.train, alike), blueprint));
}

/** The first pass over each split that is evaluated. */
export function evaluationPasses(blueprint: Blueprint, seat: Seat): Batch[] {
  const { recipe, data } = blueprint;
  const most = rowsAtOnce(recipe, seat);
  return [data.validation, data.test].flatMap((dataset) => {
    if (!dataset) return [];
    const first = Uint32Array.from({ length: Math.min(dataset.size, most) }, (_, row) => row);
    const [{ rows }] = microBatches(first, most, seat);
    return passOf(dataset, rows, blueprint);
  });
}

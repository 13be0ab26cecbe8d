/** The batch that a rehearsal passes through the model. */
import type { Batch, Dataset } from '../../data/dataset.ts';
import type { Blueprint } from '../blueprint.ts';
import { microBatches, rowsAtOnce } from '../micro-batches.ts';

export interface Seat {
  rank: number;
  size: number;
}

export interface SamplePass extends Batch {
  rows: number;
}

/** Where rows differ in length, the heaviest pass is sought among about this many. */
const ROWS_SEARCHED = 100_000;

function blank<Values extends Batch['inputs']['values']>(like: Values, times: number): Values {
  return new (like.constructor as new (length: number) => Values)(like.length * times);
}

/** Only tokens are read. Other rows all have the first's shape, and their values change nothing. */
function passOf(dataset: Dataset, rows: Uint32Array, isText: boolean): SamplePass {
  if (isText) return { ...structuredClone(dataset.batch(rows)), rows: rows.length };
  const { inputs, targets } = dataset.batch(rows.subarray(0, 1));
  const [samples, ...rest] = inputs.shape;
  return {
    inputs: { values: blank(inputs.values, rows.length), shape: [samples * rows.length, ...rest] },
    targets: blank(targets, rows.length),
    rows: rows.length,
  };
}

function heaviest(dataset: Dataset, batches: Uint32Array[], most: number, seat: Seat): Uint32Array {
  const { lengthOf = (): number => 1 } = dataset;
  const passes = batches.flatMap((rows) => [...microBatches(rows, most, seat)].map((micro) => micro.rows));
  const weights = passes.map((rows) => rows.reduce((sum, row) => sum + lengthOf(row), 0));
  return passes[weights.indexOf(weights.reduce((a, b) => Math.max(a, b)))];
}

/** The pass with the most tokens, or rows, that the worker in `seat` makes in the first `steps` steps. */
export function trainingPass({ recipe, data, length }: Blueprint, seat: Seat, steps: number): SamplePass {
  const searched = data.train.lengthOf ? Math.ceil(ROWS_SEARCHED / recipe.train.batch_size) : 1;
  const batches = Array.from({ length: Math.min(steps, searched) }, (_, done) =>
    length.order.at(done + 1).rows.slice(),
  );
  const rows = heaviest(data.train, batches, rowsAtOnce(recipe, seat), seat);
  return passOf(data.train, rows, data.input.kind === 'tokens');
}

/** The first pass over each split that is evaluated. */
export function evaluationPasses({ recipe, data }: Blueprint, seat: Seat): SamplePass[] {
  const most = rowsAtOnce(recipe, seat);
  return [data.validation, data.test].flatMap((dataset) => {
    if (!dataset) return [];
    const first = Uint32Array.from({ length: Math.min(dataset.size, most) }, (_, row) => row);
    return passOf(dataset, heaviest(dataset, [first], most, seat), data.input.kind === 'tokens');
  });
}

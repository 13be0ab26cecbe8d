import { InputError } from '../common/errors.ts';
import { type RandomKey, randomKey, randomUniform } from '../common/random.ts';
import { permutation } from './permutation.ts';

function listOf(length: number, rowAt: (place: number) => number): Uint32Array {
  const rows = new Uint32Array(length);
  for (let place = 0; place < length; place++) rows[place] = rowAt(place);
  return rows;
}

export function rowsInOrder(size: number): Uint32Array {
  return listOf(size, (row) => row);
}

/** A Fisher-Yates shuffle of the row numbers. */
export function shuffledRows(size: number, key: RandomKey): Uint32Array {
  const rows = rowsInOrder(size);
  for (let last = size - 1; last > 0; last--) {
    const other = Math.floor(randomUniform(key, last) * (last + 1));
    const row = rows[last];
    rows[last] = rows[other];
    rows[other] = row;
  }
  return rows;
}

/** Sorting more batches together saves more padding, and leaves less to chance. */
const BATCHES_SORTED_TOGETHER = 50;

/** Regroups the full batches of `rows` in place. The rest stays random, so that drop_last favours no length. */
function groupByLength(
  rows: Uint32Array,
  batchSize: number,
  lengthOf: (row: number) => number,
  key: RandomKey,
): void {
  const batches = Math.floor(rows.length / batchSize);
  const sorted = rows.slice(0, batches * batchSize);
  const span = batchSize * BATCHES_SORTED_TOGETHER;
  for (let start = 0; start < sorted.length; start += span) {
    const part = sorted.subarray(start, start + span);
    // A length may have to be read from disk, so each is asked for once.
    const lengths = part.map(lengthOf);
    const places = rowsInOrder(part.length).sort((left, right) => lengths[left] - lengths[right]);
    part.set(places.map((place) => part[place]));
  }
  shuffledRows(batches, key).forEach((batch, place) => {
    rows.set(sorted.subarray(batch * batchSize, (batch + 1) * batchSize), place * batchSize);
  });
}

export interface BatchOrderOptions {
  size: number;
  batchSize: number;
  shuffle: boolean;
  dropLast: boolean;
  seed: number;
  /** If given, rows of like length share a batch. */
  lengthOf?: (row: number) => number;
}

/** The rows of each of an epoch's batches, numbered from 0. */
type EpochOrder = (batch: number) => Uint32Array;

/** An order of more rows than this is computed a batch at a time, and not listed. */
const MOST_LISTED_ROWS = 2 ** 22;

function listedOrder(
  { size, batchSize, shuffle, seed, lengthOf }: BatchOrderOptions,
  epoch: number,
): EpochOrder {
  const rows = shuffle ? shuffledRows(size, randomKey(seed, 'order', epoch)) : rowsInOrder(size);
  if (lengthOf) groupByLength(rows, batchSize, lengthOf, randomKey(seed, 'length-groups', epoch));
  return (batch) => rows.slice(batch * batchSize, (batch + 1) * batchSize);
}

function computedOrder(
  { size, batchSize, shuffle, seed, lengthOf }: BatchOrderOptions,
  epoch: number,
): EpochOrder {
  const rowAt = shuffle
    ? permutation(size, randomKey(seed, 'order', epoch))
    : (place: number): number => place;
  const rowsOf = (first: number, end: number): Uint32Array =>
    listOf(Math.min(end * batchSize, size) - first * batchSize, (at) => rowAt(first * batchSize + at));
  const fullBatches = Math.floor(size / batchSize);
  // A group's batches follow one another, in a random order, so that it is sorted only once.
  let group: { first: number; rows: Uint32Array } | undefined;
  return (batch) => {
    if (!lengthOf || batch >= fullBatches) return rowsOf(batch, batch + 1);
    const first = batch - (batch % BATCHES_SORTED_TOGETHER);
    if (group?.first !== first) {
      group = { first, rows: rowsOf(first, Math.min(first + BATCHES_SORTED_TOGETHER, fullBatches)) };
      groupByLength(group.rows, batchSize, lengthOf, randomKey(seed, 'length-groups', epoch, first));
    }
    return group.rows.slice((batch - first) * batchSize, (batch - first + 1) * batchSize);
  };
}

/** Which rows make up each global batch: a pure function of the options and the step. */
export class BatchOrder {
  readonly stepsPerEpoch: number;
  readonly #options: BatchOrderOptions;
  /** The last two asked for: reading ahead enters an epoch before the steps leave the one before. */
  #recent: { epoch: number; order: EpochOrder }[] = [];

  constructor(options: BatchOrderOptions) {
    const { size, batchSize, dropLast } = options;
    this.#options = options;
    this.stepsPerEpoch = (dropLast ? Math.floor : Math.ceil)(size / batchSize);
    if (this.stepsPerEpoch === 0) {
      throw new InputError(
        `data.drop_last leaves no batch: there are ${size} training rows and train.batch_size is ${batchSize}. ` +
          'Lower the batch size, or set data.drop_last to false.',
      );
    }
  }

  /** Steps and epochs count from 1. */
  at(step: number): { epoch: number; rows: Uint32Array } {
    const epoch = Math.floor((step - 1) / this.stepsPerEpoch) + 1;
    let order = this.#recent.find((recent) => recent.epoch === epoch)?.order;
    if (!order) {
      order = (this.#options.size > MOST_LISTED_ROWS ? computedOrder : listedOrder)(this.#options, epoch);
      this.#recent = [...this.#recent.slice(-1), { epoch, order }];
    }
    return { epoch, rows: order((step - 1) % this.stepsPerEpoch) };
  }
}

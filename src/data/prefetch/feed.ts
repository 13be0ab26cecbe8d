/**
 * Has threads make the coming batches while the present one is used. A batch is a pure function of its request,
 * so one that no thread has (they are still starting, or a step is tried again) is made on the spot, and is the same.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Batch, Dataset, Draw, Portable } from '../dataset.ts';
import { BatchMaker, type BatchRequest } from './batch-maker.ts';

const AHEAD_PER_THREAD = 2;

export interface Feed {
  batch: Dataset['batch'];
  close(): Promise<void>;
}

interface Coming {
  request: BatchRequest;
  ordered?: { maker: BatchMaker; id: number };
}

class ThreadedFeed implements Feed {
  readonly #dataset: Dataset;
  readonly #portable: Portable;
  readonly #requests: Iterator<BatchRequest>;
  readonly #makers: BatchMaker[];
  readonly #coming: Coming[] = [];
  #turn = 0;

  constructor(dataset: Dataset, portable: Portable, requests: Iterable<BatchRequest>, threads: number) {
    this.#dataset = dataset;
    this.#portable = portable;
    this.#requests = requests[Symbol.iterator]();
    this.#makers = Array.from({ length: threads }, () => new BatchMaker(portable));
    this.#lookAhead();
  }

  batch(rows: Uint32Array, draw?: Draw): Batch {
    for (const maker of this.#makers) maker.throwIfFailed();
    const next = this.#coming[0]?.request;
    const isNext = next && isDeepStrictEqual([next.rows, next.draw], [rows, draw]);
    const ordered = isNext ? this.#coming.shift()?.ordered : undefined;
    this.#lookAhead();
    return ordered?.maker.collect(ordered.id) ?? this.#dataset.batch(rows, draw);
  }

  async close(): Promise<void> {
    await Promise.all(this.#makers.map((maker) => maker.close()));
  }

  #lookAhead(): void {
    while (this.#coming.length < AHEAD_PER_THREAD * this.#makers.length) {
      const { done, value } = this.#requests.next();
      if (done) break;
      this.#coming.push({ request: value });
    }
    const ready = this.#makers.filter((maker) => maker.isReady);
    if (ready.length === 0) return;
    for (const coming of this.#coming.filter(({ ordered }) => !ordered)) {
      const { rows, draw } = coming.request;
      const maker = ready[this.#turn++ % ready.length];
      coming.ordered = { maker, id: maker.order({ rows: this.#portable.translate?.(rows) ?? rows, draw }) };
    }
  }
}

/** `requests` foretells the calls to `batch`. A dataset that is quick enough as it is gets no thread. */
export function openFeed(dataset: Dataset, requests: Iterable<BatchRequest>, threads: number): Feed {
  const { portable } = dataset;
  if (portable && threads > 0) return new ThreadedFeed(dataset, portable, requests, threads);
  return { batch: (rows, draw): Batch => dataset.batch(rows, draw), close: async (): Promise<void> => {} };
}

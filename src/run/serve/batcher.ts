/**
 * Dynamic batching. Requests are served in the order they came, and whatever arrives while the model computes goes
 * into the next batch. A request stays as bytes until its turn, since parsed JSON takes many times the memory.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PixelAllowance } from '../../data/raw/array-field.ts';
import type { RawRow } from '../../data/raw/row-encoder.ts';
import { firstWarnings, type Outcome, type Prediction, type Predictor } from '../inference/predictor.ts';
import { rowsIn } from './request-body.ts';
import type { ServeSettings } from './settings.ts';

export interface Answer {
  predictions: Prediction[];
  warnings?: string[];
}

export interface BatchListener {
  answered(id: number, answer: Answer): void;
  failed(id: number, error: unknown): void;
  computed(rows: number, seconds: number): void;
}

interface Request {
  body: Uint8Array;
  /** By `performance.now()`. */
  arrival: number;
  rows?: RawRow[];
  predictions: Prediction[];
  warnings: string[];
}

interface Seat {
  id: number;
  row: RawRow;
}

type Settings = Pick<ServeSettings, 'batchSize' | 'batchWait' | 'maxRows'>;

export class Batcher {
  private readonly predictor: Predictor;
  private readonly settings: Settings;
  private readonly listener: BatchListener;
  /** Oldest first. */
  private readonly requests = new Map<number, Request>();
  private wake: () => void = () => {};

  constructor(predictor: Predictor, settings: Settings, listener: BatchListener) {
    this.predictor = predictor;
    this.settings = settings;
    this.listener = listener;
  }

  add(id: number, body: Uint8Array): void {
    this.requests.set(id, { body, arrival: performance.now(), predictions: [], warnings: [] });
    this.wake();
  }

  /** Its remaining rows are not computed, and it gets no answer. */
  cancel(id: number): void {
    this.requests.delete(id);
  }

  async run(): Promise<never> {
    for (;;) {
      // Lets in all that has arrived, not just the first of it.
      await nextTurn();
      const seats = this.nextBatch();
      const wait = this.patienceFor(seats);
      if (wait > 0) await this.arrivalWithin(wait);
      else await this.compute(seats);
    }
  }

  private nextBatch(): Seat[] {
    const seats: Seat[] = [];
    for (const [id, request] of this.requests) {
      const room = this.settings.batchSize - seats.length;
      if (room === 0) break;
      const done = request.predictions.length;
      for (const row of this.rowsOf(id, request).slice(done, done + room)) seats.push({ id, row });
    }
    return seats;
  }

  /** A request with no rows to compute is settled here. */
  private rowsOf(id: number, request: Request): RawRow[] {
    if (request.rows) return request.rows;
    const shared = {
      warn: firstWarnings((message) => request.warnings.push(message)),
      pixels: new PixelAllowance(),
    };
    try {
      const values = rowsIn(request.body, this.settings.maxRows);
      request.rows = values.map((value, at) => ({ value, place: `rows[${at}]`, ...shared }));
    } catch (error) {
      this.fail(id, error);
      return [];
    }
    this.answerIfDone(id, request);
    return request.rows;
  }

  /** The milliseconds for which the batch may still wait to grow. */
  private patienceFor(seats: readonly Seat[]): number {
    const { batchSize, batchWait } = this.settings;
    const [oldest] = this.requests.values();
    if (!oldest) return Infinity;
    return seats.length === batchSize ? 0 : oldest.arrival + batchWait - performance.now();
  }

  private async arrivalWithin(milliseconds: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (milliseconds < Infinity) timer = setTimeout(resolve, milliseconds);
    });
    clearTimeout(timer);
  }

  private async compute(seats: readonly Seat[]): Promise<void> {
    const start = performance.now();
    const outcomes = await this.predictor.predictEach(seats.map(({ row }) => row));
    this.listener.computed(seats.length, (performance.now() - start) / 1000);
    for (const [at, { id }] of seats.entries()) this.record(id, outcomes[at]);
  }

  private record(id: number, outcome: Outcome): void {
    const request = this.requests.get(id);
    if (!request) return;
    if ('error' in outcome) {
      this.fail(id, outcome.error);
      return;
    }
    request.predictions.push(outcome.prediction);
    this.answerIfDone(id, request);
  }

  private answerIfDone(id: number, { rows, predictions, warnings }: Request): void {
    if (predictions.length !== rows?.length) return;
    this.requests.delete(id);
    this.listener.answered(id, { predictions, ...(warnings.length > 0 && { warnings }) });
  }

  private fail(id: number, error: unknown): void {
    this.requests.delete(id);
    this.listener.failed(id, error);
  }
}

/** Predictions for rows in memory. A row's answer, or its fault, is its own whatever rows it is computed with. */
import { InputError } from '../../common/errors.ts';
import type { Inputs } from '../../data/dataset.ts';
import { type RawRow, rowEncoder } from '../../data/raw/row-encoder.ts';
import { stack } from '../../data/raw/stack.ts';
import type { Warn } from '../../data/wording.ts';
import type { RunListener } from '../events.ts';
import {
  BATCH_SIZE,
  isSound,
  notFinite,
  openForPrediction,
  type Prediction,
  predictBatch,
  rowsInOnePass,
} from './predict.ts';
import type { OpenOptions, TrainedModel } from './trained-model.ts';

export type { Prediction };

export type Outcome = { prediction: Prediction } | { error: unknown };

const MOST_WARNINGS = 20;

/** Passes on the first few warnings of a call. */
export function firstWarnings(warn: Warn): Warn {
  let count = 0;
  return (message) => {
    if (++count <= MOST_WARNINGS) warn(message);
    else if (count === MOST_WARNINGS + 1) warn('Further warnings are left out.');
  };
}

function checked(prediction: Prediction, place: string): Outcome {
  return isSound(prediction) ? { prediction } : { error: notFinite(place) };
}

interface Encoded {
  at: number;
  place: string;
  inputs: Inputs;
}

export class Predictor {
  private readonly model: TrainedModel;
  private readonly encode: (row: RawRow) => Promise<Inputs>;
  private isDisposed = false;

  constructor(model: TrainedModel) {
    this.model = model;
    this.encode = rowEncoder(model.preprocessing);
  }

  /** Throws for the first row that is at fault, with a message that starts like `rows[3].age:`. */
  async predict(rows: readonly unknown[], warn: Warn): Promise<Prediction[]> {
    const warnOfFew = firstWarnings(warn);
    const predictions: Prediction[] = [];
    for (let first = 0; first < rows.length; first += BATCH_SIZE) {
      const batch = Array.from(rows.slice(first, first + BATCH_SIZE), (value, at) => ({
        value,
        place: `rows[${first + at}]`,
        warn: warnOfFew,
      }));
      for (const outcome of await this.predictEach(batch)) {
        if ('error' in outcome) throw outcome.error;
        predictions.push(outcome.prediction);
      }
    }
    return predictions;
  }

  /** Takes the rows as one batch. */
  async predictEach(rows: readonly RawRow[]): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    const sound: Encoded[] = [];
    for (const [at, result] of (await Promise.allSettled(rows.map(this.encode))).entries()) {
      if (result.status === 'rejected') outcomes[at] = { error: result.reason };
      else sound.push({ at, place: rows[at].place, inputs: result.value });
    }
    if (this.isDisposed) throw new InputError('This model has been disposed of. Load it again.');
    await this.model.resumeEngine();
    const most = rowsInOnePass(this.model);
    for (let first = 0; first < sound.length; first += most)
      this.compute(sound.slice(first, first + most), outcomes);
    return outcomes;
  }

  dispose(): void {
    this.isDisposed = true;
    this.model.network.strategy.dispose();
  }

  private compute(rows: readonly Encoded[], outcomes: Outcome[]): void {
    try {
      const predictions = predictBatch(this.model.network, stack(rows.map(({ inputs }) => inputs)));
      for (const [index, { at, place }] of rows.entries()) outcomes[at] = checked(predictions[index], place);
    } catch (error) {
      // The model does not say which row it failed on, or there were too many for the memory.
      if (rows.length > 1) for (const row of rows) this.compute([row], outcomes);
      else outcomes[rows[0].at] = { error };
    }
  }
}

export async function openPredictor(
  folder: string,
  listener: RunListener,
  options: OpenOptions = {},
): Promise<Predictor> {
  return new Predictor(await openForPrediction(folder, listener, options));
}

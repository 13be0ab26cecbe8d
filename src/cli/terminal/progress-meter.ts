/** Turns a stream of steps into figures steady enough to read. Times are in seconds. */
import type { StepDone } from '../../run/events.ts';

export interface Progress {
  step: number;
  totalSteps: number;
  epoch: number;
  loss: number;
  /** Unknown until two steps have ended. */
  pace?: { rowsPerSecond: number; secondsLeft: number };
}

interface Mark {
  time: number;
  step: number;
  rows: number;
}

const LOSS_WINDOW_STEPS = 20;
const PACE_WINDOW_SECONDS = 20;
const MARK_SPACING_SECONDS = 0.5;

export class ProgressMeter {
  readonly #totalSteps: number;
  readonly #losses: number[] = [];
  readonly #marks: Mark[] = [];
  #latest: Mark = { time: 0, step: 0, rows: 0 };
  #epoch: number = 1;

  constructor(totalSteps: number) {
    this.#totalSteps = totalSteps;
  }

  add({ step, epoch, loss, rows }: StepDone, time: number): void {
    this.#epoch = epoch;
    this.#latest = { time, step, rows: this.#latest.rows + rows };
    if (this.#losses.push(loss) > LOSS_WINDOW_STEPS) this.#losses.shift();
    // The first mark is the end of the first step, which leaves its warm-up out of the pace.
    if (time - (this.#marks.at(-1)?.time ?? -Infinity) >= MARK_SPACING_SECONDS)
      this.#marks.push(this.#latest);
    while (time - (this.#marks[1]?.time ?? time) >= PACE_WINDOW_SECONDS) this.#marks.shift();
  }

  read(): Progress {
    const { time, step, rows } = this.#latest;
    const since = this.#marks[0] ?? this.#latest;
    const seconds = time - since.time;
    const pace = {
      rowsPerSecond: (rows - since.rows) / seconds,
      secondsLeft: ((this.#totalSteps - step) * seconds) / (step - since.step),
    };
    return {
      step,
      totalSteps: this.#totalSteps,
      epoch: this.#epoch,
      loss: this.#losses.reduce((sum, loss) => sum + loss, 0) / this.#losses.length,
      pace: seconds > 0 ? pace : undefined,
    };
  }
}

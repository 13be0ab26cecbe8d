import type { Session } from '../session.ts';
import { Learner, type StepResult } from './learner.ts';
import { objectivesOf } from './objective.ts';

/** The main objective's result, with those of the others by name. */
export interface StepResults extends StepResult {
  others?: Record<string, StepResult>;
}

/** A learner for each of a run's objectives. Each has its own optimizer, schedule and loss scaler. */
export class Learners {
  /** In the order of their updates. */
  readonly all: readonly Learner[];
  /** Its numbers go by the plain names, such as `train/loss`. */
  readonly main: Learner;
  readonly others: ReadonlyArray<[name: string, learner: Learner]>;

  constructor(session: Session) {
    this.all = objectivesOf(session).map((objective) => new Learner(session, objective));
    this.main = this.all[this.all.length - 1];
    this.others = this.all.slice(0, -1).map((learner) => [String(learner.objective.name), learner]);
  }

  readFrom(batches: Learner['batches']): void {
    for (const learner of this.all) learner.batches = batches;
  }

  /** Each update sees the weights that the one before it left. One that is skipped does not stop the next. */
  step(step: number, rows: Uint32Array): StepResults {
    const others = Object.fromEntries(this.others.map(([name, learner]) => [name, learner.step(step, rows)]));
    return { ...this.main.step(step, rows), others };
  }
}

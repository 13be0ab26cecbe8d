/** Everything that training changes, and its way into and out of a checkpoint. */
import { isDeepStrictEqual } from 'node:util';
import { type Checkpoint, listCheckpoints, prefixed, type TrainingState } from '../../checkpoint/store.ts';
import { InputError } from '../../common/errors.ts';
import type { TensorSlice, TensorSource } from '../../common/tensor-slice.ts';
import type { ScheduleState } from '../../optim/schedule.ts';
import type { ScalerState } from '../../precision/loss-scaler.ts';
import type { Metrics } from '../events.ts';
import { loadWeights, statisticSlices, weightSlices } from '../network.ts';
import type { Session } from '../session.ts';
import { setFirstWeights } from '../weights/first-weights.ts';
import { AVERAGE_PREFIX, OPTIMIZER_PREFIX, WEIGHTS_PREFIX } from '../weights/starting-point.ts';
import type { CallbacksState } from './callbacks.ts';
import { checkpointAt, newestCheckpoint, shareOut } from './checkpoints.ts';
import type { Learner } from './learner.ts';
import { Learners, type StepResults } from './learners.ts';
import { LogWindow, type WindowState } from './log-window.ts';
import { bestOf, EarlyStopping, type PatienceState } from './watchers.ts';

type LearnerState = {
  updates: number;
  schedule: ScheduleState;
  scaler: ScalerState | null;
  failures: number;
};

/** Part of the checkpoint format: see docs/checkpoints.md before changing it. The main learner's state is at the top. */
type Parts = LearnerState & {
  others?: Record<string, LearnerState>;
  window: WindowState;
  callbacks?: CallbacksState;
  last_finite_step: number;
  early_stopping: PatienceState;
  order: { rows: number; batch_size: number; seed: number; shuffle: boolean; drop_last: boolean };
};

function stateOf({ optimizer, schedule, scaler, failures }: Learner): LearnerState {
  return { updates: optimizer.updates, schedule: schedule.state, scaler: scaler.state, failures };
}

function restoreLearner(learner: Learner, state: LearnerState, tensors: TensorSource): void {
  learner.optimizer.restore(tensors, OPTIMIZER_PREFIX);
  learner.optimizer.updates = state.updates;
  learner.schedule.state = state.schedule;
  learner.scaler.restore(state.scaler);
  learner.average?.restore(tensors, AVERAGE_PREFIX);
  learner.pruner?.restore(tensors);
  learner.failures = state.failures;
}

export class Progress {
  /** Steps done. With the seed it gives the place in the data. */
  step = 0;
  best: TrainingState['best'];
  /** The weights before this step were sound. */
  lastFiniteStep = 0;
  /** As of the last checkpoint. */
  callbacks: CallbacksState | undefined;
  readonly learners: Learners;
  readonly window: LogWindow = new LogWindow();
  readonly earlyStopping: EarlyStopping;
  private readonly session: Session;

  /** Goes on from the run's newest checkpoint, if it has one. */
  constructor(session: Session) {
    this.session = session;
    this.learners = new Learners(session);
    this.earlyStopping = new EarlyStopping(session.recipe.train.early_stopping);
    const checkpoint = newestCheckpoint(session);
    if (!checkpoint) {
      setFirstWeights(session);
      for (const { average } of this.learners.all) average?.follow(0);
      return;
    }
    try {
      this.restore(checkpoint);
    } finally {
      checkpoint.close();
    }
  }

  get isComplete(): boolean {
    return this.step >= this.session.length.totalSteps || this.earlyStopping.hasRunOut;
  }

  advance(result: StepResults): void {
    this.step++;
    if ([result, ...Object.values(result.others ?? {})].every((one) => one.isFinite))
      this.lastFiniteStep = this.step;
    for (const { failures, objective, pruner } of this.learners.all) {
      pruner?.advance(this.step);
      if (failures !== 1) continue;
      const whose = objective.name ? ` for the ${objective.name}` : '';
      this.warn(`Step ${this.step} was skipped${whose}: its loss or gradient is not finite.`);
    }
  }

  /** Takes this step's evaluation, named like `validation/loss`. */
  observe(metrics: Metrics): void {
    for (const { schedule } of this.learners.all) schedule.observe(metrics);
    // Weights that are not yet as sparse as asked for must not be the ones published.
    if (this.learners.main.pruner?.isComplete === false) return;
    this.earlyStopping.observe(metrics);
    this.best = bestOf(this.best, this.session.recipe.checkpoint.best, metrics, this.step);
  }

  /** Runs `body` on the weights that the run will publish: the moving average, if it keeps one. */
  async withPublicWeights<Result>(body: () => Promise<Result>): Promise<Result> {
    const averages = this.learners.all.flatMap(({ average }) => average ?? []);
    const { strategy, world } = this.session.network;
    if (averages.length === 0) return body();
    // Threads share their weights, and one may still be reading them.
    world.barrier();
    const putBacks = averages.map((average) => average.standIn());
    strategy.publishWeights('trained');
    const result = await body();
    for (const putBack of putBacks) putBack();
    strategy.publishWeights('trained');
    return result;
  }

  /** The newest checkpoint whose weights went on to give a finite step. */
  lastGoodCheckpoint(): string | undefined {
    return listCheckpoints(this.session.folder.paths.checkpoints).find(
      ({ step }) => step < this.lastFiniteStep,
    )?.folder;
  }

  state(): TrainingState {
    const { step, best, learners } = this;
    const others = learners.others.map(([name, learner]) => [name, stateOf(learner)]);
    const parts: Parts = {
      ...stateOf(learners.main),
      ...(others.length > 0 && { others: Object.fromEntries(others) }),
      window: this.window.state,
      ...(this.callbacks && { callbacks: this.callbacks }),
      last_finite_step: this.lastFiniteStep,
      early_stopping: this.earlyStopping.state,
      order: this.order(),
    };
    return { step, fingerprint: this.session.folder.fingerprint, best, parts };
  }

  /** The tensors that this worker alone saves. They may be live memory. */
  slices(): TensorSlice[] {
    const { network } = this.session;
    const held = [
      ...weightSlices(network, WEIGHTS_PREFIX),
      ...this.learners.all.flatMap(({ optimizer, average, pruner }) => [
        ...optimizer.slices(OPTIMIZER_PREFIX),
        ...(average?.slices(AVERAGE_PREFIX) ?? []),
        ...(pruner?.slices() ?? []),
      ]),
    ];
    return [...shareOut(held, network.strategy.replicas), ...statisticSlices(network, WEIGHTS_PREFIX)];
  }

  private order(): Parts['order'] {
    const { train, seed, data } = this.session.recipe;
    return {
      rows: this.session.data.train.size,
      batch_size: train.batch_size,
      seed,
      shuffle: data.shuffle,
      drop_last: data.drop_last,
    };
  }

  private restore({ folder, state, tensors }: Checkpoint): void {
    const { main, others } = this.learners;
    const parts = state.parts as Parts;
    loadWeights(this.session.network, prefixed(tensors, WEIGHTS_PREFIX), folder);
    restoreLearner(main, parts, tensors);
    for (const [name, learner] of others) {
      const saved = parts.others?.[name];
      if (!saved)
        throw new InputError(`${folder}: has no state for the ${name}. Resume from another checkpoint.`);
      restoreLearner(learner, saved, tensors);
    }
    this.window.state = parts.window;
    this.callbacks = parts.callbacks;
    this.earlyStopping.state = parts.early_stopping;
    this.step = state.step;
    this.lastFiniteStep = parts.last_finite_step;
    this.best = this.stillHolds(state.best) ? state.best : undefined;
    // A run may go on from a dense checkpoint, whose best must not be published.
    if (main.pruner?.isComplete === false) {
      this.best = undefined;
      this.earlyStopping.state = { best: null, stale: 0 };
    }
    if (!isDeepStrictEqual(parts.order, this.order())) {
      this.warn(
        `${folder}: was saved with other rows, another batch size or another order, so this run does not go on at its next row.`,
      );
    }
  }

  /** Not if the metric has changed, or the best checkpoint is gone or damaged. */
  private stillHolds(best: TrainingState['best']): boolean {
    if (!best || best.metric !== this.session.recipe.checkpoint.best) return false;
    try {
      checkpointAt(this.session, best.step).close();
      return true;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.warn(
        `The best checkpoint, of step ${best.step}, is lost, so the best is chosen from here on. ${error.message}`,
      );
      return false;
    }
  }

  private warn(message: string): void {
    this.session.listener({ type: 'notice', level: 'warning', message });
  }
}

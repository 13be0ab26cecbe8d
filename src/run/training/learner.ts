import { RunError } from '../../common/errors.ts';
import type { Dataset } from '../../data/dataset.ts';
import type { FloatArray } from '../../engine/formats.ts';
import { GradientControl } from '../../optim/gradient-control.ts';
import { Optimizer } from '../../optim/optimizer.ts';
import type { Pruner } from '../../optim/pruning.ts';
import { Schedule } from '../../optim/schedule.ts';
import { WeightAverage } from '../../optim/weight-average.ts';
import { LossScaler } from '../../precision/loss-scaler.ts';
import { peakRate } from '../../recipe/peak-rate.ts';
import { meanLosses, termsOf } from '../../tasks/task.ts';
import { rememberStatistics } from '../network.ts';
import type { Session } from '../session.ts';
import { BatchPasses } from './batch-passes.ts';
import { type Descent, descentFor } from './descents.ts';
import { adviceFor, firstNonFinite } from './non-finite.ts';
import type { Objective } from './objective.ts';
import { prunerFor } from './pruning-plan.ts';

interface Measured {
  loss: number;
  /** Each head's mean, before its weight. */
  headLosses: Record<string, number>;
  /** Unscaled, and before clipping. */
  gradientNorm: number;
  lossScale: number;
  isFinite: boolean;
}

export interface StepResult extends Measured {
  lr: number;
  /** The batch changed nothing. */
  isSkipped: boolean;
}

/** The loss or the gradient will not become finite again. */
export class DivergenceError extends RunError {}

/** Turns one global batch into one update. Every worker sees the same numbers, and so takes the same branches. */
export class Learner {
  readonly objective: Objective;
  readonly optimizer: Optimizer;
  readonly schedule: Schedule;
  readonly scaler: LossScaler;
  readonly average: WeightAverage | undefined;
  readonly pruner: Pruner | undefined;
  /** Non-finite steps in a row that no lower loss scale could answer. */
  failures = 0;
  /** Where batches come from: the training data, or a feed of it. */
  batches: Pick<Dataset, 'batch'>;
  private readonly session: Session;
  private readonly control: GradientControl;
  private readonly gradients: FloatArray[];
  private readonly descend: Descent;

  constructor(session: Session, objective: Objective) {
    const { recipe, network, length, treatmentOf } = session;
    const { engine } = network;
    const { train } = recipe;
    const { optimizer, schedule } = objective;
    const trained = network.strategy.shards.filter((shard) => shard.gradient && objective.updates(shard));
    this.session = session;
    this.objective = objective;
    this.batches = session.data.train;
    this.gradients = trained.map((shard) => shard.gradient as FloatArray);
    this.control = new GradientControl(engine.math, train);
    this.optimizer = new Optimizer(engine, optimizer, trained, treatmentOf);
    this.schedule = new Schedule(schedule, peakRate(optimizer, train.batch_size), length);
    this.scaler = new LossScaler(recipe.precision.loss_scale);
    this.average =
      train.ema_decay === undefined ? undefined : new WeightAverage(engine, train.ema_decay, trained);
    this.pruner = prunerFor(session, this.average);
    this.descend = descentFor(session, objective, this.gradients, this.pruner);
  }

  step(step: number, rows: Uint32Array): StepResult {
    const { session, scaler, control, optimizer } = this;
    const { engine, strategy } = session.network;
    const restoreStatistics = rememberStatistics(session.network);

    let measured = this.accumulate(step, rows);
    while (!measured.isFinite && scaler.canBackOff && session.recipe.precision.on_overflow === 'retry') {
      scaler.overflowed();
      restoreStatistics();
      measured = this.accumulate(step, rows);
    }

    const lr = this.schedule.rate(optimizer.updates);
    const isSkipped = !measured.isFinite || control.isSpike(measured.gradientNorm);
    if (isSkipped) {
      restoreStatistics();
    } else {
      session.clock.time('optimizer', () => {
        optimizer.update(lr, control.clip(this.gradients, measured.gradientNorm, measured.lossScale));
        this.pruner?.maskWeights();
        this.average?.follow(optimizer.updates);
        strategy.publishWeights('trained');
      });
    }

    this.failures = measured.isFinite || scaler.canBackOff ? 0 : this.failures + 1;
    // At the end there is no later step to recover in.
    const endsBadly =
      step === session.length.totalSteps &&
      !measured.isFinite &&
      (this.failures > 0 || !Number.isFinite(measured.loss) || optimizer.updates === 0);
    if (endsBadly || this.failures > session.recipe.precision.overflow_tolerance)
      throw this.divergence(step, rows, measured);
    if (measured.isFinite) scaler.succeeded();
    else scaler.overflowed();
    engine.trim();
    return { ...measured, lr, isSkipped };
  }

  /** Runs the batch's passes again to find where they go wrong. */
  private divergence(step: number, rows: Uint32Array, { loss, lossScale }: Measured): DivergenceError {
    const place = firstNonFinite(this.session.network, () => this.accumulate(step, rows));
    const what = Number.isFinite(loss) ? 'the gradient is not finite' : `the loss is ${loss}`;
    const scale = this.scaler.isOn ? `, at a loss scale of ${lossScale}` : '';
    const whose = this.objective.name ? `, ${this.objective.name}` : '';
    return new DivergenceError(
      [
        `Step ${step}${whose}: ${what}${this.failures > 1 ? ` for ${this.failures} steps` : ''}${scale}.`,
        `The first non-finite value comes from ${place ?? "the loss, or the sum of the batch's gradients"}.`,
        adviceFor(this.session.recipe),
      ].join('\n  '),
    );
  }

  /** Leaves the global gradient, times the loss scale, in the shards. */
  private accumulate(step: number, rows: Uint32Array): Measured {
    const { network, data, clock } = this.session;
    const { strategy, task, world } = network;
    const lossScale = this.scaler.scale;
    const terms = termsOf(task);
    const divisors = terms.map((term) => term.divisor(data.train, rows));
    const factors = terms.map(({ weight }, at) => (divisors[at] > 0 ? weight / divisors[at] : 0));

    // Each term's sum, then each rank's part of the norm. Of several replicas, one speaks for all.
    const sums = new Float64Array(terms.length + world.size);
    const norms = sums.subarray(terms.length);
    this.descend(new BatchPasses(this.session, this.batches, step, rows), { lossScale, factors, sums });
    this.pruner?.maskGradients();
    if (strategy.replicas.rank === 0)
      norms[world.rank] = clock.time('optimizer', () => this.control.normOf(this.gradients));
    network.engine.device?.finishReads();
    world.allReduce(sums);

    const { loss, headLosses } = meanLosses(terms, sums, divisors);
    const gradientNorm = this.control.combine(norms) / lossScale;
    return { loss, headLosses, gradientNorm, lossScale, isFinite: Number.isFinite(loss + gradientNorm) };
  }
}

import { RunError } from '../../common/errors.ts';
import { randomKey } from '../../common/random.ts';
import type { Dataset } from '../../data/dataset.ts';
import { backpropagateThen } from '../../engine/backward.ts';
import type { FloatArray } from '../../engine/formats.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import { GradientControl } from '../../optim/gradient-control.ts';
import { Optimizer } from '../../optim/optimizer.ts';
import { Schedule } from '../../optim/schedule.ts';
import { WeightAverage } from '../../optim/weight-average.ts';
import { LossScaler } from '../../precision/loss-scaler.ts';
import { peakRate } from '../../recipe/peak-rate.ts';
import { lossDivisor } from '../../tasks/task.ts';
import { microBatches, rowsAtOnce } from '../micro-batches.ts';
import { forward, rememberStatistics } from '../network.ts';
import { drawFor } from '../prefetch.ts';
import type { Session } from '../session.ts';
import { adviceFor, firstNonFinite } from './non-finite.ts';

interface Measured {
  loss: number;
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
  readonly optimizer: Optimizer;
  readonly schedule: Schedule;
  readonly scaler: LossScaler;
  readonly average: WeightAverage | undefined;
  /** Non-finite steps in a row that no lower loss scale could answer. */
  failures = 0;
  /** Where batches come from: the training data, or a feed of it. */
  batches: Pick<Dataset, 'batch'>;
  private readonly session: Session;
  private readonly control: GradientControl;
  private readonly gradients: FloatArray[];

  constructor(session: Session) {
    const { recipe, network, length, treatmentOf } = session;
    const { engine } = network;
    const { optimizer, train } = recipe;
    const trained = network.strategy.shards.filter((shard) => shard.gradient);
    this.session = session;
    this.batches = session.data.train;
    this.gradients = trained.map((shard) => shard.gradient as FloatArray);
    this.control = new GradientControl(engine.math, train);
    this.optimizer = new Optimizer(engine, optimizer, trained, treatmentOf);
    this.schedule = new Schedule(recipe.schedule, peakRate(optimizer, train.batch_size), length);
    this.scaler = new LossScaler(recipe.precision.loss_scale);
    this.average =
      train.ema_decay === undefined ? undefined : new WeightAverage(engine, train.ema_decay, trained);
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
    return new DivergenceError(
      [
        `Step ${step}: ${what}${this.failures > 1 ? ` for ${this.failures} steps` : ''}${scale}.`,
        `The first non-finite value comes from ${place ?? "the loss, or the sum of the batch's gradients"}.`,
        adviceFor(this.session.recipe),
      ].join('\n  '),
    );
  }

  /** Leaves the global gradient, times the loss scale, in the shards. */
  private accumulate(step: number, rows: Uint32Array): Measured {
    const { recipe, network, data, clock } = this.session;
    const { strategy, task, world } = network;
    const lossScale = this.scaler.scale;
    const settings = {
      key: randomKey(recipe.seed, 'step', step),
      batchNormGroup: recipe.strategy.sync_batch_norm ? world : undefined,
      recomputes: recipe.train.activation_checkpointing,
    };
    // Known before the first pass, so that every micro-batch's gradient is already its share of the mean.
    const count = lossDivisor(task, data.train, rows);

    // The loss sum, then each rank's part of the norm. Of several replicas, one speaks for all.
    const sums = new Float64Array(1 + world.size);
    for (const micro of microBatches(rows, rowsAtOnce(recipe, world), world)) {
      const { inputs, targets } = clock.time('data', () =>
        this.batches.batch(micro.rows, drawFor(recipe, step, micro)),
      );
      const share = micro.isStandIn ? 0 : 1;
      // A row of preferences is two samples.
      const firstSample = (micro.firstSample * inputs.shape[0]) / micro.rows.length;
      const training = { ...micro, ...settings, firstSample };
      strategy.beginMicroBatch(micro);
      const loss = (): Tensor =>
        clock.time('forward', () =>
          task.loss(forward(network, inputs, recipe.precision.type, { training }), targets),
        );
      const addLoss = (value: number): void => {
        sums[0] += share * value;
      };
      clock.time('backward', () => backpropagateThen(loss, (share * lossScale) / count, addLoss));
    }
    if (strategy.replicas.rank === 0)
      sums[1 + world.rank] = clock.time('optimizer', () => this.control.normOf(this.gradients));
    network.engine.device?.finishReads();
    world.allReduce(sums);

    const [loss, gradientNorm] = [sums[0] / count, this.control.combine(sums.subarray(1)) / lossScale];
    return { loss, gradientNorm, lossScale, isFinite: Number.isFinite(loss + gradientNorm) };
  }
}

/** This worker's passes over its part of one global batch. */
import { randomKey } from '../../common/random.ts';
import type { Batch, Dataset } from '../../data/dataset.ts';
import { backpropagateThen } from '../../engine/backward.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import type { TrainingPosition } from '../../nn/pass.ts';
import { type MicroBatch, microBatches, rowsAtOnce } from '../micro-batches.ts';
import { forward } from '../network.ts';
import { drawFor } from '../prefetch.ts';
import type { Session } from '../session.ts';

export class BatchPasses {
  readonly step: number;
  readonly rows: Uint32Array;
  readonly micros: readonly MicroBatch[];
  private readonly session: Session;
  private readonly batches: Pick<Dataset, 'batch'>;

  constructor(session: Session, batches: Pick<Dataset, 'batch'>, step: number, rows: Uint32Array) {
    const { world } = session.network;
    this.session = session;
    this.batches = batches;
    this.step = step;
    this.rows = rows;
    this.micros = [...microBatches(rows, rowsAtOnce(session.recipe, world), world)];
  }

  batchOf(micro: MicroBatch): Batch {
    const { recipe, clock } = this.session;
    return clock.time('data', () => this.batches.batch(micro.rows, drawFor(recipe, this.step, micro)));
  }

  positionOf(micro: MicroBatch): TrainingPosition {
    const { recipe, network } = this.session;
    return {
      ...micro,
      key: randomKey(recipe.seed, 'step', this.step),
      batchNormGroup: recipe.strategy.sync_batch_norm ? network.world : undefined,
      recomputes: recipe.train.activation_checkpointing,
    };
  }

  /** The same every time, dropout included. */
  outputOf(micro: MicroBatch, { inputs }: Batch): Tensor {
    const { recipe, network } = this.session;
    // A pair is two samples.
    const firstSample = (micro.firstSample * inputs.shape[0]) / micro.rows.length;
    const training = { ...this.positionOf(micro), firstSample };
    return forward(network, inputs, recipe.precision.type, { training });
  }

  /** Leaves in the shards the gradient of `weight` times the sum of every worker's losses. `use` gets this one's. */
  walkBack(
    lossOf: (output: Tensor, batch: Batch, micro: MicroBatch) => Tensor,
    weight: number,
    use: (loss: number) => void = () => {},
  ): void {
    const { network, clock } = this.session;
    for (const micro of this.micros) {
      const batch = this.batchOf(micro);
      const share = micro.isStandIn ? 0 : 1;
      network.strategy.beginMicroBatch(micro);
      const loss = (): Tensor =>
        clock.time('forward', () => lossOf(this.outputOf(micro, batch), batch, micro));
      clock.time('backward', () => backpropagateThen(loss, share * weight, (value) => use(share * value)));
    }
  }
}

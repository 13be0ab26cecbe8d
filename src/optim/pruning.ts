/** Gradual magnitude pruning (Zhu and Gupta, 2017), with one threshold for all the chosen weights. */
import type { TensorSlice, TensorSource } from '../common/tensor-slice.ts';
import type { Communicator } from '../distributed/communicator.ts';
import type { Engine } from '../engine/engine.ts';
import type { FloatArray } from '../engine/formats.ts';
import type { Parameter } from '../nn/parameter.ts';
import { fillFrom, type Piece, partOf, type Shard, slicesOf } from '../nn/shard.ts';
import type { TrainConfig } from '../recipe/recipe.ts';
import { type Candidates, maskSmallest } from './smallest.ts';
import type { WeightAverage } from './weight-average.ts';

export type PruningConfig = NonNullable<TrainConfig['pruning']>;

const MASK_PREFIX = 'mask/';

export interface PruningContext {
  engine: Engine;
  world: Communicator;
  strategy: {
    shards: readonly Shard[];
    replicas: Communicator;
    publishWeights(which: 'trained'): void;
  };
  average: WeightAverage | undefined;
  /** In the model's order, which decides between equal magnitudes. */
  parameters: readonly Parameter[];
  totalSteps: number;
  warn(message: string): void;
}

/** A piece of a chosen parameter. */
interface Masked extends Candidates {
  shard: Shard;
  piece: Piece;
}

/** The share that is pruned once `step` steps are done. It rises fastest at first, while there is most to spare. */
function sparsityAt(config: PruningConfig, step: number, totalSteps: number): number {
  const [first, last] = [config.start, config.end].map((share) => Math.round(share * totalSteps));
  if (step >= last) return config.sparsity;
  if (step <= first) return 0;
  const since = step - first;
  const progress = (since - (since % config.every)) / (last - first);
  return config.sparsity * (1 - (1 - progress) ** 3);
}

/** The piece as a shard of its own, whose array is its mask. */
function maskShard({ piece, mask }: Masked): Shard {
  return { pieces: [{ ...piece, offset: 0 }], weights: mask };
}

/** A pruned weight is zero from then on. Every rank makes the same calls. */
export class Pruner {
  private readonly config: PruningConfig;
  private readonly context: PruningContext;
  private readonly held: Masked[];
  /** Over all workers, as `pruned` is. */
  private readonly total: number;
  private pruned = 0;

  constructor(config: PruningConfig, context: PruningContext) {
    const { engine, strategy, parameters } = context;
    this.config = config;
    this.context = context;
    const indices = new Map<Parameter, number>();
    this.total = 0;
    for (const parameter of parameters) {
      indices.set(parameter, this.total);
      this.total += parameter.size;
    }
    this.held = strategy.shards.flatMap((shard) =>
      shard.pieces.flatMap((piece) => {
        const first = indices.get(piece.parameter);
        if (first === undefined) return [];
        return {
          shard,
          piece,
          index: first + piece.start,
          read: () => slicesOf(engine.math, { ...shard, pieces: [piece] }, shard.weights, '')[0].values,
          mask: engine.allocate(piece.length, 'fp32').fill(1) as Float32Array,
        };
      }),
    );
  }

  /** Of the chosen weights. */
  get sparsity(): number {
    return this.pruned / this.total;
  }

  get isComplete(): boolean {
    return this.pruned >= this.countFor(this.config.sparsity);
  }

  /** So that the pruned weights count for nothing in the gradient's norm. */
  maskGradients(): void {
    this.zero(({ gradient }) => gradient);
  }

  /** Call after an update: momentum goes on moving a weight that has no gradient. */
  maskWeights(): void {
    this.zero(({ weights }) => weights);
    this.zero(({ copy }) => copy);
  }

  /** Prunes whatever the schedule adds once `step` steps are done. */
  advance(step: number): void {
    const { world, strategy, average, totalSteps } = this.context;
    const wanted = this.countFor(sparsityAt(this.config, step, totalSteps));
    if (wanted <= this.pruned) return;
    maskSmallest(this.held, wanted - this.pruned, world, strategy.replicas.rank === 0);
    this.pruned = wanted;
    this.maskWeights();
    this.zero((shard) => average?.of(shard));
    strategy.publishWeights('trained');
    if (this.isComplete) this.warnOfEmptied();
  }

  slices(): TensorSlice[] {
    const { math } = this.context.engine;
    return this.held.flatMap((masked) => slicesOf(math, maskShard(masked), masked.mask, MASK_PREFIX));
  }

  /** Where the checkpoint has no mask nothing is pruned yet, and the next step catches up with the schedule. */
  restore(source: TensorSource): void {
    const { engine, world, strategy } = this.context;
    const pruned = new Float64Array(1);
    for (const masked of this.held) {
      const { piece, mask } = masked;
      if (!source.shapes.has(MASK_PREFIX + piece.parameter.name)) continue;
      fillFrom(engine.math, maskShard(masked), mask, source, MASK_PREFIX);
      if (strategy.replicas.rank === 0) pruned[0] += mask.reduce((rest, kept) => rest - kept, mask.length);
    }
    world.allReduce(pruned);
    [this.pruned] = pruned;
  }

  /** One threshold can take all of a layer whose weights are smaller than the rest, such as a new head. */
  private warnOfEmptied(): void {
    const { world, parameters, warn } = this.context;
    const hasWeights = new Float64Array(parameters.length);
    for (const { piece, mask } of this.held)
      if (mask.includes(1)) hasWeights[parameters.indexOf(piece.parameter)] = 1;
    world.allReduce(hasWeights);
    const [first, ...others] = parameters.filter((_, at) => hasWeights[at] === 0);
    if (!first) return;
    const more = others.length > 0 ? ` and ${others.length} more` : '';
    warn(
      `Pruning has left nothing of ${first.name}${more}. Lower train.pruning.sparsity, or spare such layers with train.pruning.match.`,
    );
  }

  private countFor(sparsity: number): number {
    return Math.round(sparsity * this.total);
  }

  private zero(arrayOf: (shard: Shard) => FloatArray | undefined): void {
    if (this.pruned === 0) return;
    for (const { shard, piece, mask } of this.held) {
      const values = partOf(arrayOf(shard), piece);
      if (!values) continue;
      this.context.engine.math.toHost?.(values, 'update');
      // It serves 16-bit formats too, whose zero has no bit set. Adding 0 turns -0 into 0.
      for (let at = 0; at < values.length; at++) values[at] = values[at] * mask[at] + 0;
    }
  }
}

import type { TensorSlice, TensorSource } from '../common/tensor-slice.ts';
import type { Engine } from '../engine/engine.ts';
import type { FloatArray } from '../engine/formats.ts';
import { fillFrom, refreshCopy, type Shard, slicesOf } from '../nn/shard.ts';

/** An exponential moving average of the weights, as PyTorch's `AveragedModel` keeps it. Always fp32. */
export class WeightAverage {
  private readonly engine: Engine;
  private readonly decay: number;
  private readonly averages: Array<[Shard, FloatArray]>;

  constructor(engine: Engine, decay: number, shards: readonly Shard[]) {
    this.engine = engine;
    this.decay = decay;
    this.averages = shards.map((shard) => [shard, engine.allocate(shard.weights.length, 'fp32').fill(0)]);
  }

  /** Call with 0 for the first weights, and after each update with its number. The first update replaces them. */
  follow(updates: number): void {
    const kept = updates > 1 ? this.decay : 0;
    for (const [{ weights }, average] of this.averages)
      this.engine.math.blend(average, kept, weights, 1 - kept, average);
  }

  /** Laid out like the shard. */
  of(shard: Shard): FloatArray | undefined {
    return this.averages.find(([own]) => own === shard)?.[1];
  }

  /** Puts the average in the weights' place, and returns what puts the weights back. */
  standIn(): () => void {
    const { engine } = this;
    const replace = (shard: Shard, values: FloatArray): void => {
      engine.math.convert(values, shard.weights);
      refreshCopy(engine.math, shard);
    };
    const spares = this.averages.map(([shard, average]) => {
      const spare = engine.allocate(average.length, 'fp32');
      engine.math.convert(shard.weights, spare);
      replace(shard, average);
      return spare;
    });
    return () => {
      for (const [place, [shard]] of this.averages.entries()) {
        replace(shard, spares[place]);
        engine.free(spares[place]);
      }
    };
  }

  slices(prefix: string): TensorSlice[] {
    return this.averages.flatMap(([shard, average]) => slicesOf(this.engine.math, shard, average, prefix));
  }

  restore(source: TensorSource, prefix: string): void {
    for (const [shard, average] of this.averages) fillFrom(this.engine.math, shard, average, source, prefix);
  }
}

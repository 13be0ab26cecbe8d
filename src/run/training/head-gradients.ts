/** Each head's gradient over the global batch, of which this worker keeps the ranges that it updates. */
import { randomKey } from '../../common/random.ts';
import type { FloatArray } from '../../engine/formats.ts';
import { type Gram, pcGradWeights, shuffledOrders, upGradWeights } from '../../optim/combine.ts';
import type { Network } from '../network.ts';

export class HeadGradients {
  private readonly network: Network;
  private readonly method: 'pcgrad' | 'upgrad';
  private readonly gradients: readonly FloatArray[];
  /** For each of `gradients`, a range for each head: in fp32, and without the loss scale. */
  private readonly kept: FloatArray[][];

  constructor(
    network: Network,
    gradients: readonly FloatArray[],
    heads: number,
    method: 'pcgrad' | 'upgrad',
  ) {
    this.network = network;
    this.method = method;
    this.gradients = gradients;
    this.kept = gradients.map(({ length }) =>
      Array.from({ length: heads }, () => network.engine.allocate(length, 'fp32')),
    );
  }

  /** Takes what the shards hold now as that head's. */
  keep(head: number, lossScale: number): void {
    const half = 0.5 / lossScale;
    for (const [at, gradient] of this.gradients.entries())
      this.network.engine.math.blend(gradient, half, gradient, half, this.kept[at][head]);
  }

  /** Leaves the combined gradient, times the loss scale, in the shards. */
  combine(seed: number, step: number, lossScale: number): void {
    const { math } = this.network.engine;
    const weights = this.weightsFor(this.gram(), seed, step);
    for (const [at, [sum, ...others]] of this.kept.entries()) {
      for (const [place, other] of others.entries())
        math.blend(sum, place === 0 ? weights[0] : 1, other, weights[place + 1], sum);
      math.blend(sum, lossScale / 2, sum, lossScale / 2, this.gradients[at]);
    }
  }

  private weightsFor(gram: Gram, seed: number, step: number): number[] {
    // Any head's overflow must reach the gradient's norm, where the step looks for it.
    if (!gram.flat().every(Number.isFinite)) return gram.map(() => Number.NaN);
    if (this.method === 'upgrad') return upGradWeights(gram);
    return pcGradWeights(gram, shuffledOrders(gram.length, randomKey(seed, 'pcgrad', step)));
  }

  /** Inner products add up over ranges, and so over workers. Of several replicas, one speaks for all. */
  private gram(): Gram {
    const { strategy, world } = this.network;
    const { length: heads } = this.kept[0];
    const products = new Float64Array(heads * heads);
    if (strategy.replicas.rank === 0) for (const ranges of this.kept) this.addProducts(ranges, products);
    world.allReduce(products);
    return this.kept[0].map((_, i) =>
      this.kept[0].map((_range, j) => products[Math.max(i, j) * heads + Math.min(i, j)]),
    );
  }

  /** A cosine follows from the length of the sum of two unit vectors, however the gradients differ in size. */
  private addProducts(ranges: FloatArray[], products: Float64Array): void {
    const { engine } = this.network;
    const { math } = engine;
    const norms = ranges.map((range) => math.norm(range, 2));
    const sum = engine.allocate(ranges[0].length, 'fp32');
    for (const [i, norm] of norms.entries()) {
      products[i * ranges.length + i] += norm ** 2;
      for (let j = 0; j < i; j++) {
        if (norm === 0 || norms[j] === 0) continue;
        math.blend(ranges[i], 1 / norm, ranges[j], 1 / norms[j], sum);
        products[i * ranges.length + j] += norm * norms[j] * (math.norm(sum, 2) ** 2 / 2 - 1);
      }
    }
    engine.free(sum);
  }
}

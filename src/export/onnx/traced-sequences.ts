import type { Inputs } from '../../data/dataset.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import { untraced } from '../../engine/trace.ts';
import { Sequences } from '../../nn/sequences.ts';
import { TokenValues } from './tokens.ts';
import { plainValue, type Values } from './values.ts';

/** Sequences that say how each of their answers follows from the graph's inputs, so that none becomes a constant. */
export class TracedSequences extends Sequences {
  readonly tokens: TokenValues;
  private readonly values: Values;

  constructor(inputs: Inputs, values: Values, prefix: string) {
    super(inputs);
    this.values = values;
    this.tokens = new TokenValues(values.graph, prefix);
    values.bindTokens(this.lengths, this.tokens);
  }

  override ids(): Int32Array {
    return this.forEachToken(super.ids(), this.tokens.ids);
  }

  override earlierIds(first: number): Int32Array {
    return this.forEachToken(super.earlierIds(first), this.tokens.earlierIds(first));
  }

  override tokenTypes(kinds: number): Int32Array {
    return this.forEachToken(super.tokenTypes(kinds), this.tokens.types(kinds));
  }

  override places(first = 0): Int32Array {
    return this.forEachToken(super.places(first), this.tokens.places(first));
  }

  override angles(frequencies: readonly number[]): Float32Array {
    return this.forEachToken(super.angles(frequencies), this.tokens.angles(frequencies));
  }

  override firstOfEach(x: Tensor): Tensor {
    return this.forEachSample(() => super.firstOfEach(x), this.tokens.firstOfEach(this.nameOf(x)));
  }

  override lastOfEach(x: Tensor, padding?: number): Tensor {
    return this.forEachSample(
      () => super.lastOfEach(x, padding),
      this.tokens.lastOfEach(this.nameOf(x), padding),
    );
  }

  override pad(x: Tensor): Tensor {
    return this.forEachSample(() => super.pad(x), this.nameOf(x));
  }

  private nameOf(x: Tensor): string {
    return untraced(() => this.values.of(x).name);
  }

  private forEachToken<Numbers extends object>(numbers: Numbers, name: string): Numbers {
    return this.values.bind(numbers, { name, layout: 'tokens' });
  }

  private forEachSample(compute: () => Tensor, name: string): Tensor {
    return this.values.bind(untraced(compute), plainValue(name));
  }
}

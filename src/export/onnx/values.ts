/** Which of a graph's values each tensor of a traced pass is. */
import type { Tensor } from '../../engine/tfjs.ts';
import type { Graph } from './graph.ts';
import type { TokenValues } from './tokens.ts';

/**
 * How a value's axes relate to its tensor's. `plain`: they are the same. `channels-first`: an image, as ONNX has
 * them. `tokens`: the tensor's rows are the value's first two axes, sample and place, with padding.
 */
export type Layout = 'plain' | 'channels-first' | 'tokens';

export interface Value {
  name: string;
  layout: Layout;
}

/** The model did something that has no ONNX form here. The message says what, to follow "the model". */
export class Untraceable extends Error {}

export function plainValue(name: string): Value {
  return { name, layout: 'plain' };
}

export class Values {
  readonly graph: Graph;
  /** For tensors, and for the arrays that go into tensors and into ops' options. */
  private readonly known = new WeakMap<object, () => Value>();
  private readonly tokensByLengths = new WeakMap<readonly number[], TokenValues>();

  constructor(graph: Graph) {
    this.graph = graph;
  }

  /** A function is called only if the value is used. */
  bind<Holder extends object>(holder: Holder, value: Value | (() => Value)): Holder {
    this.known.set(holder, typeof value === 'function' ? value : (): Value => value);
    return holder;
  }

  /** A tensor made from an array is whatever the array is. */
  share(array: object, tensor: Tensor): void {
    const value = this.known.get(array);
    if (value) this.known.set(tensor, value);
  }

  /** A tensor that comes from neither an input nor a weight is a constant. */
  of(x: Tensor): Value {
    const value = this.known.get(x)?.();
    if (value) return value;
    const numbers = x.dataSync();
    return plainValue(
      x.dtype === 'float32' ? this.graph.floats(numbers, x.shape) : this.graph.integers(numbers, x.shape),
    );
  }

  ofArray(array: ArrayLike<number>): Value {
    return this.known.get(array)?.() ?? plainValue(this.graph.floats(array));
  }

  /** With the tensor's last axis last. */
  channelsLast(x: Tensor): Value {
    const value = this.of(x);
    return value.layout === 'channels-first'
      ? plainValue(this.graph.transpose(value.name, [0, 2, 3, 1]))
      : value;
  }

  /** With the tensor's own axes. */
  plain(x: Tensor): string {
    const { name, layout } = this.channelsLast(x);
    if (layout === 'tokens') throw new Untraceable('treats the rows of tokens as samples');
    return name;
  }

  /** An image's channels become its second axis. A matrix's already are. */
  channelsFirst(x: Tensor): Value {
    const value = this.of(x);
    if (value.layout === 'channels-first') return value;
    if (x.rank !== 4) return plainValue(this.plain(x));
    return { name: this.graph.transpose(this.plain(x), [0, 3, 1, 2]), layout: 'channels-first' };
  }

  /** In layouts that broadcast as the tensors do. */
  together(tensors: readonly Tensor[]): { names: string[]; layout: Layout } {
    const areImages = tensors.every((x) => x.rank === 0 || this.of(x).layout === 'channels-first');
    const values = tensors.map((x) => (areImages ? this.of(x) : this.channelsLast(x)));
    const layout = values.find((value) => value.layout !== 'plain')?.layout ?? 'plain';
    return { names: values.map(({ name }) => name), layout };
  }

  /** An op's `lengths` option tells whose tokens it works on. */
  bindTokens(lengths: readonly number[], tokens: TokenValues): void {
    this.tokensByLengths.set(lengths, tokens);
  }

  tokensOf(lengths: readonly number[]): TokenValues {
    const tokens = this.tokensByLengths.get(lengths);
    if (!tokens) throw new Untraceable("uses sequence lengths that are not its input's");
    return tokens;
  }
}

/** What follows from a text input's ids and mask. Values are `[batch, sequence]` unless said otherwise; the padding may be on either side. */
import type { Graph, Port } from './graph.ts';

/** Added to a score, it leaves no weight. It is finite so that a row of padding, which sees nothing, stays finite. */
const HIDDEN = -1e30;

export class TokenValues {
  readonly ids: string;
  readonly axes: Port['axes'];
  private readonly graph: Graph;
  private readonly mask: string;
  private readonly prefix: string;

  /** `prefix` goes before the names of the inputs. */
  constructor(graph: Graph, prefix: string) {
    this.graph = graph;
    this.prefix = prefix;
    this.axes = ['batch', `${prefix}sequence`.replace('.', '_')];
    this.ids = this.input('input_ids');
    this.mask = this.input('attention_mask');
  }

  /** Counted from each text's first token. */
  places(first: number): string {
    const { graph } = this;
    const counts = graph.node('Max', [
      graph.node('CumSum', [this.mask, graph.integers(1)]),
      graph.integers(1),
    ]);
    return graph.node('Add', [counts, graph.integers(first - 1)]);
  }

  earlierIds(first: number): string {
    const { graph } = this;
    const earlier = graph.node('Gather', [this.ids, graph.node('Sub', [this.columns(), graph.integers(1)])], {
      axis: 1,
    });
    return graph.node('Where', [this.isAtStart(), graph.integers(first), earlier]);
  }

  /** A model that knows one kind needs no input for it. */
  types(kinds: number): string {
    return this.graph.node('Min', [
      kinds > 1 ? this.input('token_type_ids') : this.mask,
      this.graph.integers(kinds - 1),
    ]);
  }

  /** `[batch, sequence, 2 × frequencies]`: cosines, then sines. */
  angles(frequencies: readonly number[]): string {
    const { graph } = this;
    const places = graph.unsqueeze(graph.cast(this.places(0), 'fp32'), 2);
    const angles = graph.node('Mul', [places, graph.floats(frequencies)]);
    return graph.node('Concat', [graph.node('Cos', [angles]), graph.node('Sin', [angles])], { axis: 2 });
  }

  /** What attention adds to its scores, `[batch, 1, 1 or sequence, sequence]`. */
  attentionBias(causal: boolean): string {
    const { graph } = this;
    const isReal = graph.unsqueeze(graph.cast(this.mask, 'bool'), 1, 2);
    const isEarlier = graph.node('LessOrEqual', [this.columns(), graph.unsqueeze(this.columns(), 1)]);
    const isVisible = causal ? graph.node('And', [isReal, isEarlier]) : isReal;
    return graph.node('Where', [isVisible, graph.floats(0), graph.floats(HIDDEN)]);
  }

  /** `[batch]` */
  lengths(): string {
    return this.graph.node('ReduceSum', [this.mask, this.graph.integers([1])], { keepdims: 0 });
  }

  /** Of `[batch, sequence, width]`, as are the three below. */
  firstOfEach(x: string): string {
    return this.rowsAt(x, this.columnWhere(this.mask, 'first'));
  }

  lastOfEach(x: string, padding?: number): string {
    const { graph } = this;
    if (padding === undefined) return this.rowsAt(x, this.columnWhere(this.mask, 'last'));
    const isText = graph.node('Not', [graph.node('Equal', [this.ids, graph.integers(padding)])]);
    const counts = graph.node('And', [
      graph.cast(this.mask, 'bool'),
      graph.node('Or', [isText, this.isAtStart()]),
    ]);
    return this.rowsAt(x, this.columnWhere(counts, 'last'));
  }

  meanOfEach(x: string): string {
    const { graph } = this;
    const real = graph.node('Mul', [x, graph.unsqueeze(graph.cast(this.mask, 'fp32'), 2)]);
    const sums = graph.node('ReduceSum', [real, graph.integers([1])], { keepdims: 0 });
    return graph.node('Div', [sums, graph.unsqueeze(graph.cast(this.lengths(), 'fp32'), 1)]);
  }

  /** Applies `compute` with all the padding moved to the right, and moves it back. */
  rightPadded(x: string, compute: (moved: string) => string): string {
    const { graph } = this;
    const rolled = (rows: string, direction: 'Add' | 'Sub'): string => {
      const columns = graph.node(direction, [this.columns(), this.columnWhere(this.mask, 'first')]);
      return this.rowsAt(rows, graph.unsqueeze(graph.node('Mod', [columns, this.width()]), 2));
    };
    return rolled(compute(rolled(x, 'Add')), 'Sub');
  }

  private input(name: string): string {
    return this.graph.input({ name: this.prefix + name, type: 'int64', axes: this.axes });
  }

  private width(): string {
    return this.graph.node('Gather', [this.graph.node('Shape', [this.mask]), this.graph.integers(1)]);
  }

  /** `[sequence]`: 0, 1, 2... */
  private columns(): string {
    return this.graph.node('Range', [this.graph.integers(0), this.width(), this.graph.integers(1)]);
  }

  private isAtStart(): string {
    return this.graph.node('Equal', [this.places(0), this.graph.integers(0)]);
  }

  /** `[batch, 1]` */
  private columnWhere(flags: string, which: 'first' | 'last'): string {
    const attributes = { axis: 1, select_last_index: Number(which === 'last') };
    return this.graph.node('ArgMax', [this.graph.cast(flags, 'fp32')], attributes);
  }

  private rowsAt(x: string, columns: string): string {
    return this.graph.node('GatherND', [x, columns], { batch_dims: 1 });
  }
}

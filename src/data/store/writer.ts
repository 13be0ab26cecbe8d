/** Builds columns a row at a time. */
import { join } from 'node:path';
import { Column, type ColumnSource, type NumberType } from './column.ts';
import { Sink } from './sink.ts';

export class ColumnWriter<Type extends NumberType = NumberType> {
  readonly sinks: ColumnSource<Type, Sink>;
  #numbers = 0;
  #finished: Column<Type> | undefined;

  constructor(type: Type, width: number | undefined, newSink: (type: NumberType) => Sink) {
    const layout = width === undefined ? { edges: newSink('float64') } : { width };
    if (layout.edges) layout.edges.add([0]);
    this.sinks = { type, size: 0, values: newSink(type), layout };
  }

  /** The rows so far. */
  get size(): number {
    return this.sinks.size;
  }

  /** Copies one row or, in a column of one width, any number of whole rows. */
  append(values: ArrayLike<number>): void {
    const { sinks } = this;
    const { layout } = sinks;
    if (this.#finished) throw new Error('The column is finished.');
    sinks.values.add(values);
    this.#numbers += values.length;
    if ('edges' in layout) layout.edges.add([this.#numbers]);
    sinks.size += 'width' in layout && layout.width > 0 ? values.length / layout.width : 1;
    if (!Number.isInteger(sinks.size)) throw new Error('A row has the wrong width.');
  }

  /** Needed only to read the rows back while the build goes on. */
  finish(): Column<Type> {
    this.#finished ??= new Column(mapContent(this.sinks, (sink) => sink.finish()));
    return this.#finished;
  }
}

export function mapContent<Type extends NumberType, From, To>(
  source: ColumnSource<Type, From>,
  convert: (content: From) => To,
): ColumnSource<Type, To> {
  const { values, layout } = source;
  return {
    ...source,
    values: convert(values),
    layout: 'edges' in layout ? { edges: convert(layout.edges) } : layout,
  };
}

export class StoreWriter {
  readonly columns = new Map<string, ColumnWriter>();
  readonly #folder: string | undefined;
  readonly #sinks: Sink[] = [];

  /** With no `folder`, nothing outlives the process. */
  constructor(folder?: string) {
    this.#folder = folder;
  }

  /** With no `width`, each row has a length of its own. */
  column<Type extends NumberType>(name: string, type: Type, width?: number): ColumnWriter<Type> {
    const writer = new ColumnWriter(type, width, (sinkType) => {
      const sink = new Sink(sinkType, this.#folder && join(this.#folder, `${this.#sinks.length}.bin`));
      this.#sinks.push(sink);
      return sink;
    });
    this.columns.set(name, writer);
    return writer;
  }

  abandon(): void {
    for (const sink of this.#sinks) sink.abandon();
  }
}

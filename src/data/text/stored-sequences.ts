/** A table's texts as sequences in the store. */
import type { TextEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { Column, type ColumnSource } from '../store/column.ts';
import type { Stored } from '../store/store.ts';
import type { ColumnWriter, StoreWriter } from '../store/writer.ts';
import type { Table } from '../tables/table.ts';
import type { Warn } from '../wording.ts';
import { Cuts, padded, type Sequence, sequenceEncoder } from './sequences.ts';
import { TextReader } from './text-columns.ts';

export class SequenceWriter {
  readonly #columns: string[];
  readonly #readers: TextReader[];
  readonly #cuts: Cuts;
  readonly #encode: ReturnType<typeof sequenceEncoder>;
  readonly #ids: ColumnWriter;
  readonly #types: ColumnWriter;

  /** `columns` names one text, or a pair. */
  constructor(store: StoreWriter, name: string, input: TextEncoding, columns: string[], prompt?: string) {
    this.#columns = columns;
    this.#readers = columns.map((column) => new TextReader(column, prompt));
    this.#cuts = new Cuts(input.maxLength);
    this.#encode = sequenceEncoder(columns.length, input, this.#cuts);
    this.#ids = store.column(`${name}.ids`, 'int32');
    this.#types = store.column(`${name}.types`, 'int32');
  }

  add(table: Table): Sequence[] {
    const texts = this.#readers.map((reader) => reader.read(table));
    const column = table.columnOf(this.#columns[0]);
    return texts[0].map((_, row) => {
      const sequence = this.#encode(
        texts.map((cells) => cells[row]),
        () => table.placeOf(row, column),
      );
      this.#ids.append(sequence.ids);
      if (sequence.types) this.#types.append(sequence.types);
      return sequence;
    });
  }

  report(warn: Warn): void {
    for (const reader of this.#readers) reader.report(warn);
    this.#cuts.warn(warn);
  }
}

export interface StoredSequences {
  at(row: number): Sequence;
  lengthOf(row: number): number;
}

/** It can be posted to another thread. */
export type SequenceSources = [ids: ColumnSource<'int32'>, types: ColumnSource<'int32'>];

export function sequenceSources(stored: Stored<unknown>, name: string): SequenceSources {
  return [stored.column<'int32'>(`${name}.ids`).source, stored.column<'int32'>(`${name}.types`).source];
}

export function openSequences(sources: SequenceSources): StoredSequences {
  const [ids, types] = sources.map((source) => new Column(source));
  return {
    at: (row) => ({ ids: ids.row(row), ...(types.size > 0 && { types: types.row(row) }) }),
    lengthOf: (row) => ids.lengthOf(row),
  };
}

export function storedSequences(stored: Stored<unknown>, name: string): StoredSequences {
  return openSequences(sequenceSources(stored, name));
}

/** Inputs with two samples for each row, one from each of `names`. */
export function pairedSequences(
  stored: Stored<unknown>,
  names: string[],
): Pick<InputRows, 'inputs' | 'lengthOf'> {
  const [first, second] = names.map((name) => storedSequences(stored, name));
  return {
    inputs: (rows) => padded([...rows].flatMap((row) => [first.at(row), second.at(row)])),
    lengthOf: (row) => Math.max(first.lengthOf(row), second.lengthOf(row)),
  };
}

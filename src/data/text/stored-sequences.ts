/** A table's texts as sequences in the store. */
import type { TextEncoding } from '../preprocessing.ts';
import type { Stored } from '../store/store.ts';
import type { ColumnWriter, StoreWriter } from '../store/writer.ts';
import type { Table } from '../tables/table.ts';
import type { Warn } from '../wording.ts';
import { Cuts, type Sequence, sequenceEncoder } from './sequences.ts';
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

export function storedSequences(stored: Stored<unknown>, name: string): StoredSequences {
  const [ids, types] = [stored.column<'int32'>(`${name}.ids`), stored.column<'int32'>(`${name}.types`)];
  return {
    at: (row) => ({ ids: ids.row(row), ...(types.size > 0 && { types: types.row(row) }) }),
    lengthOf: (row) => ids.lengthOf(row),
  };
}

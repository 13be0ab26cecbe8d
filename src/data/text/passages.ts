/**
 * Stored rows of tokens for a language model. A row has its inputs and the token that the last of them predicts.
 * A token that is given and not learned is stored as `~id`.
 */
import { type Dataset, IGNORED_TARGET } from '../dataset.ts';
import { Column, type ColumnSource } from '../store/column.ts';
import type { Stored } from '../store/store.ts';
import type { ColumnWriter, StoreWriter } from '../store/writer.ts';
import { padded } from './sequences.ts';
import { joinTokens } from './tokenizer.ts';

export class PassageWriter {
  /** Rows that had no token to learn. */
  leftOut = 0;
  readonly #tokens: ColumnWriter<'int32'>;
  readonly #targetCounts: ColumnWriter<'int32'>;
  readonly #length: number;
  readonly #packs: boolean;
  #unpacked: Int32Array = new Int32Array(0);

  constructor(store: StoreWriter, split: string, length: number, packs: boolean) {
    this.#tokens = store.column(`${split}.tokens`, 'int32');
    this.#targetCounts = store.column(`${split}.targetCounts`, 'int32', 1);
    this.#length = length;
    this.#packs = packs;
  }

  get size(): number {
    return this.#tokens.size;
  }

  /** The first `given` of `ids` are not learned. */
  add(ids: Int32Array, given: number): void {
    const length = this.#length;
    const marked = ids.map((id, at) => (at < given ? ~id : id));
    if (!this.#packs) {
      this.#addRow(marked.subarray(0, length + 1));
      return;
    }
    let rest = joinTokens([this.#unpacked, marked]);
    for (; rest.length > length; rest = rest.subarray(length)) this.#addRow(rest.subarray(0, length + 1));
    this.#unpacked = rest;
  }

  end(): void {
    if (this.#unpacked.length > 1) this.#addRow(this.#unpacked);
  }

  #addRow(row: Int32Array): void {
    let targets = 0;
    for (let at = 1; at < row.length; at++) if (row[at] >= 0) targets++;
    if (targets === 0) {
      this.leftOut++;
      return;
    }
    this.#tokens.append(row);
    this.#targetCounts.append([targets]);
  }
}

export function openBatches(source: ColumnSource<'int32'>): Dataset['batch'] {
  const tokens = new Column(source);
  return (rows) => {
    const passages = Array.from(rows, (row) => tokens.row(row));
    const inputs = padded(
      passages.map((row) => ({ ids: row.subarray(0, -1).map((id) => (id < 0 ? ~id : id)) })),
    );
    const targets = new Int32Array(inputs.values.length).fill(IGNORED_TARGET);
    passages.forEach((row, at) => {
      targets.set(
        row.subarray(1).map((id) => (id < 0 ? IGNORED_TARGET : id)),
        at * inputs.shape[1],
      );
    });
    return { inputs, targets };
  };
}

export function passageDataset(stored: Stored<unknown>, split: string): Dataset {
  const tokens = stored.column<'int32'>(`${split}.tokens`);
  const targetCounts = stored.column<'int32'>(`${split}.targetCounts`);
  return {
    size: tokens.size,
    portable: tokens.isOnDisk ? { module: 'data/text/passages.js', source: tokens.source } : undefined,
    countTargets: (rows) => targetCounts.gather(rows).reduce((sum, count) => sum + count, 0),
    lengthOf: (row) => tokens.lengthOf(row) - 1,
    batch: openBatches(tokens.source),
  };
}

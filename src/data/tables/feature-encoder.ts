/**
 * Columns, through their fitted encoding, to numbers. Rows are packed: a category is its slot's number, and is
 * spread out only in a batch.
 */
import { categoryOf } from '../labels.ts';
import {
  type CategoricalColumn,
  type DateColumn,
  type FeatureColumn,
  type ListColumn,
  slotsOf,
} from '../preprocessing.ts';
import { countOf, quote, type Warn } from '../wording.ts';
import { daysIn, PERIODS } from './date-column.ts';
import { listsIn } from './list-column.ts';
import { Occurrences } from './occurrences.ts';
import type { Table } from './table.ts';

export const MAX_CATEGORIES = 1000;

interface ColumnEncoder {
  /** `[rows, packedWidthOf(column)]` */
  encode(table: Table): ArrayLike<number>;
  report(warn: Warn): void;
}

export function packedWidthOf(column: FeatureColumn): number {
  return column.kind === 'categorical' ? 1 : slotsOf(column);
}

export function numbersIn(table: Table, name: string): Float64Array {
  return table.numbers(
    table.columnOf(name),
    'Correct it, leave it empty, or list the column in data.categorical.',
  );
}

function listed(column: Exclude<FeatureColumn, CategoricalColumn>): Omit<ListColumn, 'kind'> {
  const { name, fill, mean, deviation } = column;
  return { name, fill: [fill].flat(), mean: [mean].flat(), deviation: [deviation].flat() };
}

/** Fills in and scales the numbers of one column. */
class Scaler {
  readonly #column: Omit<ListColumn, 'kind'>;
  readonly #missing = new Occurrences();

  constructor(column: Exclude<FeatureColumn, CategoricalColumn>) {
    this.#column = listed(column);
  }

  scale(values: Float64Array, table: Table): Float64Array {
    const { name, fill, mean, deviation } = this.#column;
    const scaled = new Float64Array(values.length);
    for (let at = 0; at < values.length; at++) {
      const slot = at % fill.length;
      const isMissing = Number.isNaN(values[at]);
      if (isMissing) this.#missing.add(() => table.placeOf((at - slot) / fill.length, table.columnOf(name)));
      scaled[at] = ((isMissing ? fill[slot] : values[at]) - mean[slot]) / deviation[slot];
    }
    return scaled;
  }

  report(warn: Warn): void {
    const { first, count } = this.#missing;
    if (count > 0)
      warn(
        `${first}: column ${quote(this.#column.name)} has ${countOf(count, 'missing value')}, filled with the training mean.`,
      );
  }
}

/** A missing date is at the middle of every cycle. */
function withCycles(days: Float64Array, scaled: Float64Array, column: DateColumn): Float64Array {
  const width = slotsOf(column);
  const values = new Float64Array(days.length * width);
  days.forEach((day, row) => {
    values[row * width] = scaled[row];
    if (Number.isNaN(day)) return;
    for (let slot = 1; slot < width; slot += 2) {
      const angle = 2 * Math.PI * ((day / PERIODS[slot >> 1]) % 1);
      values[row * width + slot] = Math.sin(angle);
      values[row * width + slot + 1] = Math.cos(angle);
    }
  });
  return values;
}

function categoricalEncoder({ name, categories }: CategoricalColumn): ColumnEncoder {
  const slots = new Map(categories.map((category, slot) => [category, slot]));
  const unseen = new Occurrences();
  let example: string | undefined;
  return {
    encode(table): number[] {
      const column = table.columnOf(name);
      return table.cells(column).map((cell, row) => {
        const slot = slots.get(cell) ?? slots.get(categoryOf(cell));
        if (slot !== undefined) return slot;
        unseen.add(() => table.placeOf(row, column));
        example ??= quote(cell);
        return categories.length;
      });
    },
    report(warn): void {
      if (unseen.count === 0 || categories.length === MAX_CATEGORIES) return;
      warn(
        `${unseen.first}: column ${quote(name)} has ${countOf(unseen.count, 'value')} not seen in training, such as ${example}.`,
      );
    },
  };
}

function encoderOf(column: FeatureColumn): ColumnEncoder {
  if (column.kind === 'categorical') return categoricalEncoder(column);
  const scaler = new Scaler(column);
  return {
    encode(table): Float64Array {
      if (column.kind === 'numeric') return scaler.scale(numbersIn(table, column.name), table);
      if (column.kind === 'list') return scaler.scale(listsIn(table, column.name, column.fill.length), table);
      const days = daysIn(table, column.name, column.order);
      return withCycles(days, scaler.scale(days, table), column);
    },
    report: (warn) => scaler.report(warn),
  };
}

/** Encodes the pieces of one split, and counts what it had to fill in. */
export class FeatureEncoder {
  /** Of a packed row. */
  readonly width: number;
  readonly #widths: number[];
  readonly #columns: ColumnEncoder[];

  constructor(features: FeatureColumn[]) {
    this.#widths = features.map(packedWidthOf);
    this.#columns = features.map(encoderOf);
    this.width = this.#widths.reduce((sum, width) => sum + width, 0);
  }

  encode(table: Table): Float32Array {
    const packed = new Float32Array(table.size * this.width);
    let start = 0;
    this.#columns.forEach((column, at) => {
      const [values, width] = [column.encode(table), this.#widths[at]];
      for (let row = 0; row < table.size; row++)
        for (let slot = 0; slot < width; slot++)
          packed[row * this.width + start + slot] = values[row * width + slot];
      start += width;
    });
    return packed;
  }

  report(warn: Warn): void {
    for (const column of this.#columns) column.report(warn);
  }
}

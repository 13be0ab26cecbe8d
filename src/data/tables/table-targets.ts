/** A table's label columns as classes or values. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { ClassSurvey, categoryOf, classEncoder, type Labels } from '../labels.ts';
import type { ClassEncoding, Preprocessing, ValueEncoding } from '../preprocessing.ts';
import type { TargetRows } from '../rows.ts';
import { Moments } from '../statistics.ts';
import { quote, type Warn } from '../wording.ts';
import { looksNumeric } from './numbers.ts';
import type { Table } from './table.ts';
import { rowPicker } from './table-stream.ts';

export type TableTarget = ClassEncoding | ValueEncoding;

/** Numbers as names are believable only when they count up, as years and pandas' default names do. */
function headerIsData(table: Table): boolean {
  const numbers = table.names.filter(looksNumeric).map(Number);
  const countsUp = numbers.length > 2 && numbers.every((number, at) => number === numbers[0] + at);
  if (numbers.length > 0) return !countsUp;
  return table.names.every((name, column) => table.values(column).includes(name));
}

export function labelNames(table: Table, data: DataConfig, warn: Warn): string[] {
  if (data.label !== undefined) return [data.label].flat().map((name) => table.names[table.columnOf(name)]);
  if (!data.columns && !table.keepsSpaces && headerIsData(table)) {
    throw new InputError(
      `${table.headerPlace}: this looks like a row of data, not a header. ` +
        'Name the columns in data.columns or, if it is the header, set data.label.',
    );
  }
  const last = table.names[table.names.length - 1];
  warn(
    `${table.headerPlace}: predicting the last column, ${quote(last)}. Set data.label to confirm or change that.`,
  );
  return [last];
}

function noLabel(table: Table, row: number, name: string): InputError {
  return new InputError(
    `${table.placeOf(row, table.columnOf(name))}: the label ${quote(name)} is missing. Fill it in, or set data.missing_label to skip.`,
  );
}

function classLabels(table: Table, name: string): Labels {
  const column = table.columnOf(name);
  const names = table.cells(column).map(categoryOf);
  if (names.includes('')) throw noLabel(table, names.indexOf(''), name);
  return { names, placeOf: (row) => table.placeOf(row, column) };
}

/** `[rows, names.length]` */
function valueLabels(table: Table, names: string[]): Float64Array {
  const values = new Float64Array(table.size * names.length);
  names.forEach((name, at) => {
    table
      .numbers(table.columnOf(name), 'Correct it or, to predict classes, use task: classification.')
      .forEach((value, row) => {
        if (Number.isNaN(value)) throw noLabel(table, row, name);
        values[row * names.length + at] = value;
      });
  });
  return values;
}

function joined<Rows extends TargetRows>(parts: Rows[], create: new (length: number) => Rows): Rows {
  const all = new create(parts.reduce((sum, { length }) => sum + length, 0));
  let start = 0;
  for (const part of parts) {
    all.set(part, start);
    start += part.length;
  }
  return all;
}

/** Classes follow from a `survey` of every training row, and a scale from the rows that are not held out. */
export class TargetFit {
  readonly #columns: string[];
  readonly #classes: ClassSurvey | undefined;
  readonly #moments: Moments | undefined;
  readonly #strata: Int32Array[] | undefined;

  constructor(columns: string[], { task, data, model }: Recipe) {
    const isClass = task.type === 'classification';
    if (isClass && columns.length > 1)
      throw new InputError('data.label: classification predicts one column. Name only one.');
    // transformers would not undo a scale, so a pretrained model learns the targets as they are.
    const isScaled = !isClass && data.normalize && model.type !== 'pretrained';
    this.#columns = columns;
    this.#classes = isClass ? new ClassSurvey() : undefined;
    this.#moments = isScaled ? new Moments(columns.length) : undefined;
    this.#strata = data.stratify ? [] : undefined;
  }

  /** A number for each row's class, if the hold-out needs them. */
  get strata(): Int32Array | undefined {
    return this.#strata && joined(this.#strata, Int32Array);
  }

  get needsStatistics(): boolean {
    return this.#moments !== undefined;
  }

  survey(table: Table): void {
    const numbers = this.#classes?.add(classLabels(table, this.#columns[0]));
    if (numbers) this.#strata?.push(numbers);
  }

  add(table: Table, rows: Uint32Array): void {
    this.#moments?.add(valueLabels(table, this.#columns), rows);
  }

  finish(warn: Warn): TableTarget {
    const columns = this.#columns;
    if (this.#classes) return { kind: 'class', columns, classes: this.#classes.classes(warn) };
    return {
      kind: 'value',
      columns,
      size: columns.length,
      ...(this.#moments && { scale: this.#moments.scale }),
    };
  }
}

export function labelEncoder({ target }: Pick<Preprocessing, 'target'>): (table: Table) => TargetRows {
  if (target.kind === 'value') return (table) => new Float32Array(valueLabels(table, target.columns));
  if (target.kind !== 'class') throw new Error('Labels are classes or values.');
  const encode = classEncoder(target.classes);
  return (table) => encode(classLabels(table, target.columns[0]));
}

/** For tables in memory. */
export function fitTarget(
  tables: Table[],
  columns: string[],
  rows: Uint32Array,
  recipe: Recipe,
  warn: Warn,
): TableTarget {
  const fit = new TargetFit(columns, recipe);
  const pick = rowPicker(rows);
  for (const table of tables) {
    fit.survey(table);
    fit.add(table, pick(table));
  }
  return fit.finish(warn);
}

export function encodeTargets(tables: Table[], target: TableTarget): TargetRows {
  return joined<TargetRows>(
    tables.map(labelEncoder({ target })),
    target.kind === 'class' ? Int32Array : Float32Array,
  );
}

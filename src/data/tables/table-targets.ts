/** A table's label columns as classes or values. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { encodeClasses, fitClasses, type Labels } from '../labels.ts';
import type { ClassEncoding, ValueEncoding } from '../preprocessing.ts';
import type { TargetRows } from '../rows.ts';
import { fitScale } from '../statistics.ts';
import { quote, type Warn } from '../wording.ts';
import { looksNumeric } from './numbers.ts';
import type { Table } from './table.ts';
import { categoryColumn, numberColumn, placeIn, rowCount } from './table-columns.ts';

/** Numbers as names are believable only when they count up, as years and pandas' default names do. */
function headerIsData(table: Table): boolean {
  const numbers = table.names.filter(looksNumeric).map(Number);
  const countsUp = numbers.length > 2 && numbers.every((number, at) => number === numbers[0] + at);
  if (numbers.length > 0) return !countsUp;
  return table.names.every((name, column) => table.cells(column).includes(name));
}

export function labelNames(table: Table, data: DataConfig, warn: Warn): string[] {
  if (data.label !== undefined) return [data.label].flat().map((name) => table.names[table.columnOf(name)]);
  if (!data.columns && headerIsData(table)) {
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

function noLabel(tables: Table[], row: number, name: string): InputError {
  return new InputError(
    `${placeIn(tables, row, name)}: the label ${quote(name)} is missing. Fill it in, or remove the row.`,
  );
}

function classLabels(tables: Table[], name: string): Labels {
  const names = categoryColumn(tables, name);
  if (names.includes('')) throw noLabel(tables, names.indexOf(''), name);
  return { names, placeOf: (row) => placeIn(tables, row, name) };
}

/** `[rows, names.length]` */
function valueLabels(tables: Table[], names: string[]): Float64Array {
  const values = new Float64Array(rowCount(tables) * names.length);
  names.forEach((name, column) => {
    numberColumn(tables, name, 'Correct it or, to predict classes, use task: classification.').forEach(
      (value, row) => {
        if (Number.isNaN(value)) throw noLabel(tables, row, name);
        values[row * names.length + column] = value;
      },
    );
  });
  return values;
}

export function fitTarget(
  tables: Table[],
  columns: string[],
  rows: Uint32Array,
  recipe: Recipe,
  warn: Warn,
): ClassEncoding | ValueEncoding {
  const size = columns.length;
  if (recipe.task.type === 'classification') {
    if (size > 1) throw new InputError('data.label: classification predicts one column. Name only one.');
    return { kind: 'class', columns, classes: fitClasses(classLabels(tables, columns[0]), warn) };
  }
  // transformers would not undo a scale, so a pretrained model learns the targets as they are.
  const isScaled = recipe.data.normalize && recipe.model.type !== 'pretrained';
  return {
    kind: 'value',
    columns,
    size,
    ...(isScaled && { scale: fitScale(valueLabels(tables, columns), size, rows) }),
  };
}

export function encodeTargets(tables: Table[], target: ClassEncoding | ValueEncoding): TargetRows {
  return target.kind === 'class'
    ? encodeClasses(classLabels(tables, target.columns[0]), target.classes)
    : new Float32Array(valueLabels(tables, target.columns));
}

/** Labels of any number of classes a row: listed in one column, or a column of 0 and 1 for each class. */
import { InputError } from '../../../common/errors.ts';
import { categoryOf, classEncoder, type Labels } from '../../labels.ts';
import type { MultiLabelEncoding } from '../../preprocessing.ts';
import { quote } from '../../wording.ts';
import type { Cell, Table } from '../table.ts';

/** Every row keeps a number for each. */
export const MOST_LISTED_CLASSES = 10_000;

const FLAGS = new Map(Object.entries({ 0: 0, 1: 1, false: 0, true: 1, no: 0, yes: 1 }));
/** One item of a list as JSON or Python prints it. */
const PRINTED_ITEM = /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^,\s][^,]*)/g;

function itemsOf(cell: Cell, separator: string): unknown[] {
  if (typeof cell !== 'string') return Array.isArray(cell) ? cell : [cell];
  if (!cell.startsWith('[') || !cell.endsWith(']')) return cell.split(separator);
  return [...cell.slice(1, -1).matchAll(PRINTED_ITEM)].map(
    ([, double, single, bare]) => bare ?? (double ?? single).replace(/\\(["'\\])/g, '$1'),
  );
}

/** Every label of every row, one after another. */
export function listedLabels(table: Table, name: string, separator = ','): Labels & { rows: number[] } {
  const column = table.columnOf(name);
  const names: string[] = [];
  const rows: number[] = [];
  for (const [row, cell] of table.values(column).entries()) {
    for (const item of itemsOf(cell, separator)) {
      if (typeof item === 'object') {
        throw new InputError(
          `${table.placeOf(row, column)}: ${quote(name)} must list classes, as text or numbers. Correct it.`,
        );
      }
      const label = categoryOf(String(item).trim().normalize());
      if (label === '') continue;
      names.push(label);
      rows.push(row);
    }
  }
  return { names, rows, placeOf: (at) => table.placeOf(rows[at], column) };
}

function flagsIn(table: Table, names: string[]): Float32Array {
  const flags = new Float32Array(table.size * names.length);
  for (const [at, name] of names.entries()) {
    const column = table.columnOf(name);
    for (const [row, cell] of table.cells(column).entries()) {
      const flag = FLAGS.get(categoryOf(cell).toLowerCase());
      if (flag === undefined)
        throw new InputError(
          `${table.subjectOf(row, column, cell)} is not 0 or 1 (false or true, no or yes). Correct it.`,
        );
      flags[row * names.length + at] = flag;
    }
  }
  return flags;
}

/** Gives `[rows, classes]` of 0 and 1. */
export function labelSetEncoder({
  columns,
  classes,
  separator,
}: MultiLabelEncoding): (table: Table) => Float32Array {
  if (columns.length > 1) return (table) => flagsIn(table, columns);
  const encode = classEncoder(classes);
  return (table) => {
    const labels = listedLabels(table, columns[0], separator);
    const flags = new Float32Array(table.size * classes.length);
    for (const [at, number] of encode(labels).entries()) flags[labels.rows[at] * classes.length + number] = 1;
    return flags;
  };
}

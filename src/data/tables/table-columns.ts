/** One column across the files of a split, whose headers may differ in order and spelling. */
import type { Table } from './table.ts';

export function rowCount(tables: Table[]): number {
  return tables.reduce((sum, table) => sum + table.size, 0);
}

export function textColumn(tables: Table[], name: string): string[] {
  return ([] as string[]).concat(...tables.map((table) => table.cells(table.columnOf(name))));
}

/** Evens out what changes when a spreadsheet or pandas saves a table again: `1.0`, `TRUE`, no-break spaces. */
function categoryOf(cell: string): string {
  if (/^(true|false)$/i.test(cell)) return cell.toLowerCase();
  // Three zeros may be a thousand.
  return cell.replace(/^(-?\d+)(\.0{1,2}|\.0{4,}|,00?)$/, '$1').replace(/[\u00a0\u202f]/g, ' ');
}

/** Text that names a class or a category. */
export function categoryColumn(tables: Table[], name: string): string[] {
  return textColumn(tables, name).map(categoryOf);
}

export function numberColumn(tables: Table[], name: string, mend: string): Float64Array {
  const values = new Float64Array(rowCount(tables));
  let start = 0;
  for (const table of tables) {
    values.set(table.numbers(table.columnOf(name), mend), start);
    start += table.size;
  }
  return values;
}

export function placeIn([first, ...rest]: Table[], row: number, name: string): string {
  return row < first.size ? first.placeOf(row, first.columnOf(name)) : placeIn(rest, row - first.size, name);
}

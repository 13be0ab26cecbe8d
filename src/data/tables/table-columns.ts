/** One column across the pieces of a split, whose headers may differ in order and spelling. */
import { categoryOf } from '../labels.ts';
import type { Table } from './table.ts';

function textColumn(tables: Table[], name: string): string[] {
  return tables.flatMap((table) => table.cells(table.columnOf(name)));
}

export function placeIn(tables: Table[], row: number, name: string): string {
  let at = 0;
  let rest = row;
  while (rest >= tables[at].size) rest -= tables[at++].size;
  return tables[at].placeOf(rest, tables[at].columnOf(name));
}

/** Text that names a class or a category. */
export function categoryColumn(tables: Table[], name: string): string[] {
  return textColumn(tables, name).map(categoryOf);
}

/** The fields of a row that a program handed over, and what they are called in messages. */
import { InputError } from '../../common/errors.ts';
import { isJsonObject, type JsonObject } from '../tables/formats/json-document.ts';
import { cellsUnder, ObjectColumns } from '../tables/formats/object-columns.ts';
import { Header } from '../tables/header.ts';
import type { DecimalMark } from '../tables/numbers.ts';
import { type Cell, decimalMarks, Table, type TableRows } from '../tables/table.ts';
import { didYouMean, quote, quoteList } from '../wording.ts';

export interface Field {
  value: Cell;
  place: string;
}

/** `rows[3].age`, or `rows[3]["sepal length"]`. */
function placeOfField(row: string, name: string): string {
  return /^[A-Za-z_][\w.]{0,59}$/.test(name) ? `${row}.${name}` : `${row}[${quote(name)}]`;
}

function tableOfRow(row: JsonObject, place: string, decimal: DecimalMark | undefined): Table {
  const columns = new ObjectColumns();
  columns.add(row, () => place);
  const { keys } = columns;
  const names = keys.map(([key]) => key);
  const rows: TableRows = {
    size: 1,
    values: (column) => cellsUnder(keys[column], [row]),
    positionOf: () => 1,
    placeOf: (_, column) => placeOfField(place, names[column]),
  };
  return new Table(new Header(place, place, names), rows, decimalMarks(decimal));
}

/** The row as a table of its own, so that no other row has a say in how it is read. */
export function tableWithFields(
  row: unknown,
  place: string,
  fields: readonly string[],
  decimal: DecimalMark | undefined,
): Table {
  const needs = (): string => `Each row is an object with ${quoteList(fields)}.`;
  if (!isJsonObject(row)) throw new InputError(`${place}: this is not an object. ${needs()}`);
  const table = tableOfRow(row, place, decimal);
  const missing = fields.find((name) => !table.has(name));
  if (missing === undefined) return table;
  const spare = table.names.filter((name) => !fields.includes(name));
  const alike = spare.find((name) => didYouMean(name, [missing]) !== '');
  const hint = alike === undefined ? needs() : `Is ${quote(alike)} meant for it?`;
  throw new InputError(`${placeOfField(place, missing)}: this field is missing. ${hint}`);
}

export function fieldOf(table: Table, name: string): Field {
  const column = table.columnOf(name);
  return { value: table.values(column)[0], place: table.placeOf(0, column) };
}

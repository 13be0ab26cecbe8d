/** A column whose cells are lists of numbers, such as embeddings. */
import { InputError } from '../../common/errors.ts';
import { countOf, quote } from '../wording.ts';
import { type Cell, cellOf, type Table } from './table.ts';

/** NaN for a missing number. Undefined if the cell is anything but such a list. */
export function numberList(cell: Cell): number[] | undefined {
  if (!Array.isArray(cell)) return undefined;
  const items = cell.map(cellOf).map((item) => (item === '' ? Number.NaN : item));
  return items.every((item) => typeof item === 'number') ? items : undefined;
}

/** `[rows, length]`, with NaN for whatever is missing. */
export function listsIn(table: Table, name: string, length: number): Float64Array {
  const column = table.columnOf(name);
  const values = new Float64Array(table.size * length).fill(Number.NaN);
  for (const [row, cell] of table.values(column).entries()) {
    if (cell === '') continue;
    const list = numberList(cell);
    if (list?.length !== length || list.some((value) => Math.abs(Math.fround(value)) === Infinity)) {
      throw new InputError(
        `${table.placeOf(row, column)}: ${quote(name)} must be a list of ${countOf(length, 'number')} that fit fp32. Correct it, or leave it empty.`,
      );
    }
    values.set(list, row * length);
  }
  return values;
}

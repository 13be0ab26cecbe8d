/** A column of dates: which of day and month comes first, and the numbers that a model gets. */
import { InputError } from '../../common/errors.ts';
import type { DateOrder } from '../preprocessing.ts';
import { parseDateNumber } from './date-numbers.ts';
import { DAY_MS, parseDate } from './dates.ts';
import { isMissing } from './numbers.ts';
import type { Table } from './table.ts';

/** In days: the year, the week and the day. */
export const PERIODS = [365.2425, 7, 1];

export class DateClues {
  hasTime = false;
  /** How many more dates need the day first than need the month first. */
  #lead = 0;
  #firstAmbiguous?: string;

  /** Whether the cell is a date. */
  add(cell: string, subject: () => string): boolean {
    const dayFirst = parseDate(cell, 'day-first');
    const monthFirst = /^\d{4}/.test(cell) ? dayFirst : parseDate(cell, 'month-first');
    const time = Number.isNaN(dayFirst) ? monthFirst : dayFirst;
    if (Number.isNaN(time)) return false;
    this.hasTime ||= time % DAY_MS !== 0;
    this.#lead += Number(Number.isNaN(monthFirst)) - Number(Number.isNaN(dayFirst));
    if (dayFirst !== monthFirst) this.#firstAmbiguous ??= subject();
    return true;
  }

  /** Whether the number may be a date. */
  addNumber(cell: string): boolean {
    const time = parseDateNumber(cell);
    if (Number.isNaN(time)) return false;
    this.hasTime ||= time % DAY_MS !== 0;
    return true;
  }

  /** Undefined where it makes no difference. */
  order(): DateOrder | undefined {
    if (this.#lead !== 0) return this.#lead > 0 ? 'day-first' : 'month-first';
    if (this.#firstAmbiguous === undefined) return undefined;
    throw new InputError(
      `${this.#firstAmbiguous} is a date, and the column does not tell whether days or months come first. ` +
        'Train with data.date_order set to day-first or month-first, or write dates as 2024-01-31.',
    );
  }
}

function orderIn(table: Table, column: number, cells: string[]): DateOrder | undefined {
  const clues = new DateClues();
  for (const [row, cell] of cells.entries())
    if (!/^\d{4}/.test(cell)) clues.add(cell, () => table.subjectOf(row, column, cell));
  return clues.order();
}

/** Days since 1970, and NaN where a date is missing. */
export function daysIn(table: Table, name: string, known: DateOrder | undefined): Float64Array {
  const column = table.columnOf(name);
  const cells = table.cells(column);
  const order = known ?? orderIn(table, column, cells) ?? 'day-first';
  return Float64Array.from(cells, (cell, row) => {
    const written = parseDate(cell, order);
    const time = Number.isNaN(written) ? parseDateNumber(cell) : written;
    if (!Number.isNaN(time) || isMissing(cell)) return time / DAY_MS;
    const problem = Number.isNaN(parseDate(cell, order === 'day-first' ? 'month-first' : 'day-first'))
      ? 'is not a date. Correct it, leave it empty, or list the column in data.categorical.'
      : `is not a ${order} date. Correct it, or check data.date_order.`;
    throw new InputError(`${table.subjectOf(row, column, cell)} ${problem}`);
  });
}

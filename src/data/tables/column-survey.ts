/** Tells what a column holds, in bounded memory. */
import CRC32 from 'crc-32';
import type { FeatureColumn } from '../preprocessing.ts';
import { DateClues } from './date-column.ts';
import { isDateName } from './date-numbers.ts';
import { numberList } from './list-column.ts';
import { isMissing, looksNumeric } from './numbers.ts';
import type { Table } from './table.ts';

export type ColumnKind = FeatureColumn['kind'] | 'empty' | 'free-text' | 'nested' | 'row-id';

/** Fewer values may all differ by chance. */
const FEWEST_TO_JUDGE = 20;
const MOST_COMPARED = 100_000;
const ID_NAME =
  /^(id|idx|index|key|no\.?|nr|#|row([ _]?(id|no|num|number))?|unnamed: \d+)$|[ _.-]id$|^id[ _.-]/i;

export class ColumnSurvey {
  readonly name: string;
  readonly dates = new DateClues();
  /** Of the first list of numbers. */
  listLength = 0;
  readonly #isNamedAsId: boolean;
  /** Its name is a date's, and so far every number may be one. */
  #numbersAreDates: boolean;
  readonly #counts = { filled: 0, numbers: 0, dates: 0, lists: 0, nested: 0, compared: 0 };
  readonly #whole = { count: 0, sum: 0, least: Infinity, most: -Infinity };
  /** Checksums, since the texts may be long. */
  readonly #distinct = new Set<number>();

  constructor(name: string) {
    this.name = name;
    this.#isNamedAsId = ID_NAME.test(name.trim()) || /[a-z]I[dD]$/.test(name);
    this.#numbersAreDates = !this.#isNamedAsId && isDateName(name);
  }

  add(table: Table): void {
    const counts = this.#counts;
    const column = table.columnOf(this.name);
    table.values(column).forEach((cell, row) => {
      if (typeof cell === 'object') this.#addNested(cell);
      else if (typeof cell === 'number' || looksNumeric(cell)) this.#addNumber(cell);
      else if (isMissing(cell)) return;
      else if (this.dates.add(cell, () => table.subjectOf(row, column, cell))) counts.dates++;
      else this.#compare(cell);
      counts.filled++;
    });
  }

  get kind(): ColumnKind {
    const { filled, numbers, dates, lists, nested } = this.#counts;
    if (filled === 0) return 'empty';
    if (nested >= filled / 2) return lists === nested && this.listLength > 0 ? 'list' : 'nested';
    if (dates + (this.#numbersAreDates ? numbers : 0) >= filled / 2) return 'date';
    if (numbers < filled / 2) return this.#seldomRepeats ? 'free-text' : 'categorical';
    return this.#isNamedAsId && this.#whole.count === numbers && this.#seldomRepeats ? 'row-id' : 'numeric';
  }

  /** Whether it has a run of whole numbers, one a row, in any order. */
  get numbersTheRows(): boolean {
    const { count, sum, least, most } = this.#whole;
    const isRun = most - least + 1 === count && sum === (count * (least + most)) / 2;
    return isRun && !this.#numbersAreDates && count === this.#counts.filled && count >= FEWEST_TO_JUDGE;
  }

  get #seldomRepeats(): boolean {
    const { compared, filled } = this.#counts;
    return filled >= FEWEST_TO_JUDGE && this.#distinct.size > 0.9 * compared;
  }

  #addNested(cell: object): void {
    const length = numberList(cell)?.length;
    this.listLength ||= length ?? 0;
    this.#counts.nested++;
    if (length === this.listLength) this.#counts.lists++;
  }

  #addNumber(cell: string | number): void {
    const whole = this.#whole;
    this.#numbersAreDates &&= this.dates.addNumber(String(cell));
    // One fraction shows that the column is no id.
    if (whole.count < this.#counts.numbers++) return;
    const value = Number(cell);
    if (!Number.isInteger(value)) return;
    whole.count++;
    whole.sum += value;
    whole.least = Math.min(whole.least, value);
    whole.most = Math.max(whole.most, value);
    if (this.#isNamedAsId) this.#compare(String(value));
  }

  #compare(text: string): void {
    if (this.#counts.compared === MOST_COMPARED) return;
    this.#counts.compared++;
    this.#distinct.add(CRC32.str(text));
  }
}

/** A piece of a table file, of whichever format, as named columns. */
import { InputError } from '../../common/errors.ts';
import { quote } from '../wording.ts';
import type { Header } from './header.ts';
import { type DecimalMark, detectDecimal, isMissing, looksNumeric, parseNumber } from './numbers.ts';

/** An empty cell is `''`. An object is a list or a record. */
export type Cell = string | number | object;

export interface TableRows {
  size: number;
  values(column: number): Cell[];
  /** Counted from 1: the row's line or, where the format has no lines, its number. */
  positionOf(row: number): number;
  /** `file:line:column`. Absent where the format has no lines. */
  placeOf?(row: number, column: number): string;
}

/** Shared by the pieces of a file, so that a column keeps the mark it was first read with. */
export interface DecimalMarks {
  stated: DecimalMark | undefined;
  ofColumn: Map<number, DecimalMark>;
}

export function decimalMarks(stated: DecimalMark | undefined): DecimalMarks {
  return { stated, ofColumn: new Map() };
}

/** A value of JSON or Parquet. */
export function cellOf(value: unknown): Cell {
  if (value === null || value === undefined || Number.isNaN(value)) return '';
  if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
  if (value instanceof Date) return value.toJSON()?.replace('T00:00:00.000Z', '') ?? String(value);
  // Escapes such as \u0301 were out of reach when the file's text was normalised.
  return typeof value === 'number' || typeof value === 'object' ? value : String(value).normalize();
}

const isText = (cell: Cell): cell is string => typeof cell === 'string';

/** A list's items are under their numbers. */
function inside(value: unknown, key: string): unknown {
  const isThere =
    typeof value === 'object' && value !== null && Object.prototype.propertyIsEnumerable.call(value, key);
  return isThere ? Reflect.get(value, key) : undefined;
}

export class Table {
  readonly file: string;
  readonly names: string[];
  readonly headerPlace: string;
  readonly size: number;
  readonly #header: Header;
  readonly #rows: TableRows;
  readonly #marks: DecimalMarks;
  readonly #aliases: ReadonlyMap<string, string>;
  #detectedDecimal?: { mark: DecimalMark | undefined };

  constructor(header: Header, rows: TableRows, marks: DecimalMarks, aliases = new Map<string, string>()) {
    this.#aliases = aliases;
    this.file = header.file;
    this.names = header.names;
    this.headerPlace = header.place;
    this.size = rows.size;
    this.#header = header;
    this.#rows = rows;
    this.#marks = marks;
  }

  get hasLines(): boolean {
    return this.#rows.placeOf !== undefined;
  }

  /** Cells of a delimited file have lost the spaces around them. */
  get keepsSpaces(): boolean {
    return this.#header.delimiter === undefined;
  }

  positionOf(row: number): number {
    return this.#rows.positionOf(row);
  }

  placeOf(row: number, column: number): string {
    return (
      this.#rows.placeOf?.(row, this.#header.fieldAt(column)?.column ?? column) ??
      `${this.file}: row ${this.positionOf(row)}`
    );
  }

  has(name: string): boolean {
    return this.#header.has(name);
  }

  columnOf(name: string): number {
    return this.#header.columnOf(this.#aliases.get(name) ?? name);
  }

  /** As the file spells it, or its alias. */
  nameOf(column: number): string {
    return (
      [...this.#aliases.keys()].find((alias) => this.columnOf(alias) === column) ?? this.#spelling(column)
    );
  }

  /** The same table, in which each of `aliases` stands for the column at its place in `names`. */
  aliased(aliases: string[], names: string[]): Table {
    return new Table(
      this.#header,
      this.#rows,
      this.#marks,
      new Map(aliases.map((alias, at) => [alias, names[at]])),
    );
  }

  /** A table of these rows alone. */
  pick(rows: number[]): Table {
    const { values, positionOf, placeOf } = this.#rows;
    const picked: TableRows = {
      size: rows.length,
      values(column): Cell[] {
        const cells = values(column);
        return rows.map((row) => cells[row]);
      },
      positionOf: (row) => positionOf(rows[row]),
      placeOf: placeOf && ((row, column) => placeOf(rows[row], column)),
    };
    return new Table(this.#header, picked, this.#marks);
  }

  /** The cells as the format types them, with text trimmed. */
  values(column: number): Cell[] {
    const values = this.#untrimmed(column);
    return this.keepsSpaces ? values.map((cell) => (isText(cell) ? cell.trim() : cell)) : values;
  }

  cells(column: number): string[] {
    return this.#flat(this.values(column), column).map(String);
  }

  /** The cells with whatever spaces the format keeps. */
  texts(column: number): string[] {
    return this.#flat(this.#untrimmed(column), column).map(String);
  }

  /** NaN where a value is missing. `mend` ends the message about a cell that is not a number. */
  numbers(column: number, mend: string): Float64Array {
    const cells = this.#flat(this.values(column), column);
    const decimal = this.#marks.stated ?? this.#decimalOf(cells, column);
    const values = new Float64Array(cells.length);
    for (let row = 0; row < cells.length; row++) {
      const cell = cells[row];
      const value = isText(cell) ? parseNumber(cell, decimal) : cell;
      values[row] = value;
      const isSound = Number.isFinite(Math.fround(value)) || (isText(cell) && isMissing(cell));
      if (isSound) continue;
      const subject = this.subjectOf(row, column, cell);
      if (!Number.isNaN(value))
        throw new InputError(`${subject} is too large for fp32. Correct it, or rescale the column.`);
      if (!looksNumeric(String(cell))) throw new InputError(`${subject} is not a number. ${mend}`);
      throw new InputError(
        `${subject} is not a number with the decimal mark "${decimal}". Correct it, or set data.decimal.`,
      );
    }
    return values;
  }

  /** How a message about a cell starts. */
  subjectOf(row: number, column: number, cell: string | number): string {
    return `${this.placeOf(row, column)}: ${quote(String(cell))} in column ${quote(this.#spelling(column))}`;
  }

  #spelling(column: number): string {
    return this.#header.fieldAt(column)?.name ?? this.names[column];
  }

  #untrimmed(column: number): Cell[] {
    const field = this.#header.fieldAt(column);
    if (!field) return this.#rows.values(column);
    return this.#rows.values(field.column).map((cell) => cellOf(field.keys.reduce(inside, cell)));
  }

  #flat(cells: Cell[], column: number): (string | number)[] {
    const nested = cells.findIndex((cell) => typeof cell === 'object');
    if (nested < 0) return cells as (string | number)[];
    throw new InputError(
      `${this.placeOf(nested, column)}: ${quote(this.#spelling(column))} holds a list or an object. Flatten it to text or a number, or use other columns.`,
    );
  }

  #decimalOf(cells: Cell[], column: number): DecimalMark {
    const settled = this.#marks.ofColumn.get(column);
    if (settled) return settled;
    const marked = cells.findIndex((cell) => isText(cell) && /[.,]/.test(cell) && looksNumeric(cell));
    if (marked < 0) return '.';
    const mark = detectDecimal(cells.filter(isText)) ?? this.#decimalOfFile(String(cells[marked]));
    if (!mark) {
      throw new InputError(
        `${this.placeOf(marked, column)}: ${quote(String(cells[marked]))} may hold a decimal mark or a thousands separator. ` +
          'Set data.decimal to "." or ",".',
      );
    }
    this.#marks.ofColumn.set(column, mark);
    return mark;
  }

  /** For a column whose own cells, such as `cell`, do not tell. */
  #decimalOfFile(cell: string): DecimalMark | undefined {
    const { delimiter = ',' } = this.#header;
    if (delimiter === ',' && !cell.includes(',')) return '.';
    this.#detectedDecimal ??= {
      mark: detectDecimal(this.names.flatMap((_, column) => this.values(column).filter(isText))),
    };
    return this.#detectedDecimal.mark ?? (delimiter !== ';' && !cell.includes(',') ? '.' : undefined);
  }
}

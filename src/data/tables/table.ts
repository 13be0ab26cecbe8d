/** A CSV, TSV or JSONL file as named columns. */
import { getHeapStatistics } from 'node:v8';
import { InputError } from '../../common/errors.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { readText } from '../decode.ts';
import type { TableLayout } from '../preprocessing.ts';
import { countOf, didYouMean, quote, quoteList, type Warn } from '../wording.ts';
import { type CsvFile, type CsvRecord, parseCsv, placeOfCell, usualWidth } from './csv.ts';
import { parseJsonLines } from './json-lines.ts';
import { type DecimalMark, detectDecimal, isMissing, looksNumeric, parseNumber } from './numbers.ts';

/** Names match whatever their letter case and spacing. */
export function foldName(name: string): string {
  return name.trim().replace(/\s+/g, ' ').normalize().toLowerCase();
}

interface TableSource {
  file: string;
  /** Absent for JSONL. */
  delimiter?: string;
  placeOf(record: CsvRecord, column: number): string;
  /** For each column that holds a list or an object, the first such row. */
  nested?: Map<number, number>;
}

export class Table {
  readonly names: string[];
  readonly #source: TableSource;
  readonly #headerLine: number;
  readonly #rows: CsvRecord[];
  readonly #statedDecimal: DecimalMark | undefined;
  readonly #columnsByName = new Map<string, number[]>();
  #detectedDecimal?: { mark: DecimalMark | undefined };

  constructor(source: TableSource, header: CsvRecord, rows: CsvRecord[], decimal: DecimalMark | undefined) {
    this.names = header.cells;
    this.#source = source;
    this.#headerLine = header.line;
    this.#rows = rows;
    this.#statedDecimal = decimal;
    this.names.forEach((name, column) => {
      const folded = foldName(name);
      this.#columnsByName.set(folded, [...(this.#columnsByName.get(folded) ?? []), column]);
    });
  }

  get size(): number {
    return this.#rows.length;
  }

  get headerPlace(): string {
    return `${this.#source.file}:${this.#headerLine}:1`;
  }

  placeOf(row: number, column: number): string {
    return this.#source.placeOf(this.#rows[row], column);
  }

  /** Cells of a delimited file have lost the spaces around them. */
  get keepsSpaces(): boolean {
    return this.#source.delimiter === undefined;
  }

  has(name: string): boolean {
    return this.#columnsByName.has(foldName(name));
  }

  cells(column: number): string[] {
    const texts = this.texts(column);
    return this.keepsSpaces ? texts.map((text) => text.trim()) : texts;
  }

  /** The cells with whatever spaces the format keeps. */
  texts(column: number): string[] {
    const nested = this.#source.nested?.get(column);
    if (nested !== undefined) {
      throw new InputError(
        `${this.placeOf(nested, column)}: ${quote(this.names[column])} holds a list or an object. Flatten it to text or a number, or use other columns.`,
      );
    }
    return this.#rows.map(({ cells }) => cells[column] ?? '');
  }

  columnOf(name: string): number {
    const alike = this.#columnsByName.get(foldName(name)) ?? [];
    const found = alike.length > 1 ? alike.filter((column) => this.names[column] === name) : alike;
    if (found.length === 1) return found[0];
    if (alike.length > 1) {
      throw new InputError(
        `${this.headerPlace}: ${alike.length} columns are named ${quote(name)}. Rename or remove one.`,
      );
    }
    const layoutMend =
      this.names.length === 1
        ? ' If the file has several, set data.delimiter.'
        : ' If the file has no header, name its columns in data.columns.';
    const mend = didYouMean(name, this.names) || (this.#source.delimiter === undefined ? '' : layoutMend);
    throw new InputError(
      `${this.headerPlace}: no column is named ${quote(name)}. The columns are ${quoteList(this.names)}.${mend}`,
    );
  }

  /** NaN where a value is missing. `mend` ends the message about a cell that is not a number. */
  numbers(column: number, mend: string): Float64Array {
    const cells = this.cells(column);
    const decimal = this.#statedDecimal ?? detectDecimal(cells) ?? this.#decimalOfFile(cells, column);
    return new Float64Array(cells.length).map((_, row) => {
      const cell = cells[row];
      const value = parseNumber(cell, decimal);
      if (Number.isFinite(Math.fround(value)) || isMissing(cell)) return value;
      const subject = `${this.placeOf(row, column)}: ${quote(cell)} in column ${quote(this.names[column])}`;
      if (!Number.isNaN(value))
        throw new InputError(`${subject} is too large for fp32. Correct it, or rescale the column.`);
      if (!looksNumeric(cell)) throw new InputError(`${subject} is not a number. ${mend}`);
      throw new InputError(
        `${subject} is not a number with the decimal mark "${decimal}". Correct it, or set data.decimal.`,
      );
    });
  }

  /** For a column whose own cells do not tell. */
  #decimalOfFile(cells: string[], column: number): DecimalMark {
    const marked = cells.findIndex((cell) => /[.,]/.test(cell) && looksNumeric(cell));
    if (marked < 0) return '.';
    const { delimiter } = this.#source;
    if (delimiter === ',' && !cells[marked].includes(',')) return '.';
    this.#detectedDecimal ??= { mark: detectDecimal(this.#rows.flatMap((row) => row.cells)) };
    if (this.#detectedDecimal.mark) return this.#detectedDecimal.mark;
    if (delimiter !== ';' && !cells[marked].includes(',')) return '.';
    throw new InputError(
      `${this.placeOf(marked, column)}: ${quote(cells[marked])} may hold a decimal mark or a thousands separator. ` +
        'Set data.decimal to "." or ",".',
    );
  }
}

/** A title, a note or a comment: something above the header that does not span the table. */
function isPreamble({ cells }: CsvRecord, width: number): boolean {
  const reach = cells.findLastIndex(Boolean) + 1;
  if (cells[0].startsWith('#') && cells.length !== width) return true;
  return width > 1 && (reach === 1 || reach <= width / 2);
}

function splitHeader({ file, records }: CsvFile, warn: Warn): [CsvRecord, CsvRecord[]] {
  const sample = records.slice(0, 100).map(({ cells }) => cells);
  // Spreadsheets export empty columns to the right of a table too.
  const reach = Math.max(...sample.map((cells) => cells.findLastIndex(Boolean) + 1));
  const width = Math.min(usualWidth(sample).width, reach);
  const start = Math.max(
    0,
    records.findIndex((record) => !isPreamble(record, width)),
  );
  const header = records[start];
  if (start > 0)
    warn(`${file}:${header.line}:1: taken as the header, skipping ${countOf(start, 'line')} above it.`);
  return [
    { ...header, cells: header.cells.slice(0, header.cells.findLastIndex(Boolean) + 1) },
    records.slice(start + 1),
  ];
}

function checkWidths({ file, delimiter }: CsvFile, rows: CsvRecord[], width: number, namedBy: string): void {
  for (const { cells, line } of rows) {
    if (cells.length === width || (cells.length > width && !cells.slice(width).some(Boolean))) continue;
    const mend =
      cells.length > width ? `Quote any cell that holds ${quote(delimiter)}` : 'Complete or remove the row';
    throw new InputError(
      `${file}:${line}:1: this row has ${countOf(cells.length, 'cell')}, but ${namedBy} names ${width}. ` +
        `${mend}, or check data.delimiter.`,
    );
  }
}

function repeats({ cells }: CsvRecord, foldedNames: string[]): boolean {
  return foldedNames.every((name, column) => foldName(cells[column] ?? '') === name);
}

/** Measured on a table of short numbers, whose cells each become a string. */
const HEAP_BYTES_PER_CHARACTER = 20;

function checkRoom(file: string, text: string): void {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  const needed = used + text.length * HEAP_BYTES_PER_CHARACTER;
  if (needed <= limit) return;
  throw new InputError(
    `${file}: too large for Node's heap. Use fewer rows, or set ` +
      `NODE_OPTIONS=--max-old-space-size=${Math.ceil((1.25 * needed) / 2 ** 20)}.`,
  );
}

function jsonTable(file: string, text: string, decimal: DecimalMark = '.'): Table {
  const { names, records, nested } = parseJsonLines(file, text);
  const placeOf = ({ line }: CsvRecord): string => `${file}:${line}:1`;
  return new Table({ file, placeOf, nested }, { cells: names, line: records[0].line }, records, decimal);
}

/** `optional` names the columns that a file with no header may leave out. */
export async function readTable(
  file: string,
  layout: TableLayout,
  warn: Warn,
  optional: string[] = [],
): Promise<Table> {
  const text = await readText(file, layout.encoding, warn);
  checkRoom(file, text);
  if ((tableFormatOf(file) ?? layout.format) === 'jsonl') return jsonTable(file, text, layout.decimal);
  const csv = parseCsv(file, text, layout.delimiter);
  if (csv.records.length === 0) throw new InputError(`${file}: the file is empty.`);
  let header: CsvRecord;
  let body = csv.records;
  if (layout.columns) {
    const required = layout.columns.filter((name) => !optional.includes(name));
    header = { cells: body[0].cells.length === required.length ? required : layout.columns, line: 1 };
  } else {
    [header, body] = splitHeader(csv, warn);
  }
  // Files that were joined end to end repeat their header. One made of numbers could be a real row.
  const foldedNames = header.cells.map(foldName);
  const rows = header.cells.every(looksNumeric)
    ? body
    : body.filter((record) => !repeats(record, foldedNames));
  if (rows.length === 0) throw new InputError(`${file}: has a header and no rows.`);
  checkWidths(csv, rows, header.cells.length, layout.columns ? 'data.columns' : 'the header');
  const last = rows[rows.length - 1];
  if (
    /^(grand )?totals?:?$/i.test(last.cells[0]) &&
    rows.find(({ cells }) => cells[0] === last.cells[0]) === last
  ) {
    warn(
      `${file}:${last.line}:1: this looks like a row of totals, and is read as data. Remove it if it is one.`,
    );
  }
  const placeOf = (record: CsvRecord, column: number): string => placeOfCell(csv, record, column);
  return new Table({ file, delimiter: csv.delimiter, placeOf }, header, rows, layout.decimal);
}

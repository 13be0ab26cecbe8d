/** CSV and TSV as tables: finds the header, and checks the rows under it. */
import { InputError } from '../../../common/errors.ts';
import { readTextPieces } from '../../decode.ts';
import type { TableLayout } from '../../preprocessing.ts';
import { countOf, quote, type Warn } from '../../wording.ts';
import { foldName, Header, statedNames } from '../header.ts';
import { looksNumeric } from '../numbers.ts';
import { decimalMarks, Table, type TableRows } from '../table.ts';
import { type CsvPiece, type CsvRecord, parseCsv, placeOfCell, usualWidth } from './csv.ts';

/** The cells up to the last that is not empty. */
function reachOf(cells: string[]): number {
  return cells.findLastIndex(Boolean) + 1;
}

/** A title, a note or a comment: something above the header that does not span the table. */
function isPreamble({ cells }: CsvRecord, width: number): boolean {
  const reach = reachOf(cells);
  if (cells[0].startsWith('#') && cells.length !== width) return true;
  return width > 1 && (reach === 1 || reach <= width / 2);
}

/** Names over numbers. Any shorter row above such a one is a title, however many commas it has. */
function clearHeaderIn(sample: string[][], width: number): number {
  const full = sample.findIndex(({ length }) => length >= width);
  return !sample[full].some(looksNumeric) && sample[full + 1]?.some(looksNumeric) ? full : 0;
}

/** R's write.table numbers the rows, and gives the numbers no place in the header. */
function hasRowNames([header, ...rows]: string[][]): boolean {
  return (
    rows.length > 2 &&
    rows.every((cells, row) => cells[0] === `${row + 1}` && reachOf(cells) === header.length + 1)
  );
}

function splitHeader({ file, records }: CsvPiece, warn: Warn): [CsvRecord, CsvRecord[]] {
  const sample = records.slice(0, 100).map(({ cells }) => cells);
  // Spreadsheets export empty columns to the right of a table too.
  const reach = Math.max(...sample.map(reachOf));
  const width = Math.min(usualWidth(sample).width, reach);
  const start = Math.max(
    clearHeaderIn(sample, width),
    records.findIndex((record) => !isPreamble(record, width)),
  );
  const header = records[start];
  if (start > 0)
    warn(`${file}:${header.line}:1: taken as the header, skipping ${countOf(start, 'line')} above it.`);
  const names = header.cells.slice(0, reachOf(header.cells));
  return [
    { ...header, cells: hasRowNames(sample.slice(start)) ? ['', ...names] : names },
    records.slice(start + 1),
  ];
}

function checkWidths({ file, delimiter }: CsvPiece, rows: CsvRecord[], width: number, namedBy: string): void {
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

/** The header of a file's first piece, and the records that follow it. */
function startOf(
  piece: CsvPiece,
  { columns }: TableLayout,
  optional: string[],
  warn: Warn,
): [Header, CsvRecord[]] {
  const { file, delimiter, records } = piece;
  const [{ cells, line }, body] = columns
    ? [{ cells: statedNames(columns, optional, records[0].cells.length), line: 1 }, records]
    : splitHeader(piece, warn);
  return [new Header(file, `${file}:${line}:1`, cells, delimiter), body];
}

function rowsOf(piece: CsvPiece, records: CsvRecord[]): TableRows {
  return {
    size: records.length,
    values: (column) => records.map(({ cells }) => cells[column]),
    positionOf: (row) => records[row].line,
    placeOf: (row, column) => placeOfCell(piece, records[row], column),
  };
}

export async function* csvTables(
  file: string,
  layout: TableLayout,
  warn: Warn,
  optional: string[],
): AsyncGenerator<Table> {
  const marks = decimalMarks(layout.decimal);
  let header: Header | undefined;
  let lastLine: number | undefined;
  let firstTotalsLine: number | undefined;
  for await (const piece of parseCsv(file, readTextPieces(file, layout.encoding, warn), layout.delimiter)) {
    let body = piece.records;
    if (body.length === 0) continue;
    if (!header) [header, body] = startOf(piece, layout, optional, warn);
    // Files that were joined end to end repeat their header. One made of numbers could be a real row.
    const foldedNames = header.names.map(foldName);
    const rows = header.names.every(looksNumeric)
      ? body
      : body.filter((record) => !repeats(record, foldedNames));
    if (rows.length === 0) continue;
    checkWidths(piece, rows, header.names.length, layout.columns ? 'data.columns' : 'the header');
    firstTotalsLine ??= rows.find(({ cells }) => /^(grand )?totals?:?$/i.test(cells[0]))?.line;
    lastLine = rows[rows.length - 1].line;
    yield new Table(header, rowsOf(piece, rows), marks);
  }
  if (!header) throw new InputError(`${file}: the file is empty.`);
  if (lastLine === undefined) throw new InputError(`${file}: has a header and no rows.`);
  if (firstTotalsLine === lastLine)
    warn(
      `${file}:${lastLine}:1: this looks like a row of totals, and is read as data. Remove it if it is one.`,
    );
}

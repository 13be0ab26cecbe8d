/** Delimited text to records that know where they came from. */
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { InputError } from '../../common/errors.ts';

export interface CsvRecord {
  /** Trimmed. */
  cells: string[];
  line: number;
}

export interface CsvFile {
  file: string;
  text: string;
  delimiter: string;
  /** Without the empty ones. */
  records: CsvRecord[];
}

/** The comma comes last and loses a tie, because it also appears inside numbers. */
const DELIMITERS = ['\t', ';', '|', ','];
const OPTIONS: Options = { record_delimiter: '\n', relax_column_count: true, trim: true };

/** The number of cells that most rows have, and how many rows have it. */
export function usualWidth(rows: string[][]): { width: number; rows: number } {
  const counts = new Map<number, number>();
  for (const { length } of rows) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [width, count] = [...counts].sort((left, right) => right[1] - left[1] || right[0] - left[0])[0] ?? [
    0, 0,
  ];
  return { width, rows: count };
}

function detectDelimiter(text: string): string {
  const head = text.slice(0, 2 ** 20);
  const lenient = { ...OPTIONS, relax_quotes: true, skip_records_with_error: true, to: 100 };
  let best = { delimiter: ',', rows: 0 };
  for (const delimiter of DELIMITERS.filter((candidate) => head.includes(candidate))) {
    const sample = parse(head, { ...lenient, delimiter, ...(delimiter === '\t' && { quote: false }) });
    const { rows } = usualWidth(sample.filter((cells) => cells.length > 1));
    if (rows > best.rows) best = { delimiter, rows };
  }
  return best.delimiter;
}

function numbered(rows: string[][], firstLine: number): CsvRecord[] {
  let line = firstLine;
  return rows.map((cells) => {
    const record = { cells, line: line++ };
    for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1;
    return record;
  });
}

function spansRows(cell: string): boolean {
  return cell.includes('\n') && cell.includes('\t');
}

function parseRecords(file: string, text: string, delimiter: string, firstLine: number): CsvRecord[] {
  const attempt = (options: Options): CsvRecord[] | undefined => {
    try {
      return numbered(parse(text, { ...OPTIONS, delimiter, ...options }), firstLine);
    } catch (error) {
      if (error instanceof CsvError) return undefined;
      throw error;
    }
  };
  // Tab-separated files often use no quoting at all, so a quote that breaks the rules is just a character.
  const strict = attempt({}) ?? (delimiter === '\t' ? attempt({ quote: false }) : undefined);
  if (strict && delimiter === '\t' && strict.some(({ cells }) => cells.some(spansRows))) {
    // Two bare quotes on different lines look like one quoted cell, which would swallow the rows between.
    const bare = attempt({ quote: false })?.filter(({ cells }) => cells.some(Boolean));
    if (bare?.every(({ cells }) => cells.length === bare[0].cells.length)) return bare;
  }
  if (strict) return strict;
  // A quote inside a cell (5" disk) is harmless. One that opens a cell and never closes swallows rows.
  const relaxed = attempt({ relax_quotes: true });
  const runaway = relaxed?.find(({ cells }) =>
    cells.some((cell) => cell.startsWith('"') && cell.includes('\n')),
  );
  if (relaxed && !runaway) return relaxed;
  const before = parseUntilError(text, delimiter);
  const line = runaway?.line ?? numbered([...before, []], firstLine)[before.length].line;
  throw new InputError(
    `${file}:${line}:1: a quote in this row is not closed. Close it, and write a quote inside a cell as "".`,
  );
}

function parseUntilError(text: string, delimiter: string): string[][] {
  const rows: string[][] = [];
  const keep = (cells: string[]): null => {
    rows.push(cells);
    return null;
  };
  try {
    parse(text, { ...OPTIONS, delimiter, relax_quotes: true, on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
  }
  return rows;
}

export function parseCsv(file: string, text: string, stated: string | undefined): CsvFile {
  // Excel's way to name the delimiter.
  const hint = /^"?sep=(.)"?\n/i.exec(text);
  const body = text.slice(hint?.[0].length);
  const delimiter = stated ?? hint?.[1] ?? detectDelimiter(body);
  const records = parseRecords(file, body, delimiter, hint ? 2 : 1);
  for (const record of records) record.cells = record.cells.map((cell) => cell.trim());
  return { file, text, delimiter, records: records.filter(({ cells }) => cells.some(Boolean)) };
}

/** `file:line:column` of a cell's start. Slow, and meant for messages. */
export function placeOfCell({ file, text, delimiter }: CsvFile, record: CsvRecord, cell: number): string {
  let at = 0;
  for (let line = 1; line < record.line; line++) at = text.indexOf('\n', at) + 1;
  const start = at;
  const quoted = / *"[^"]*(?:""[^"]*)*"/y;
  for (const content of record.cells.slice(0, cell)) {
    quoted.lastIndex = at;
    if (content.includes(delimiter) && quoted.test(text)) at = quoted.lastIndex;
    at = text.indexOf(delimiter, at) + delimiter.length;
  }
  const lines = text.slice(start, at).split('\n');
  return `${file}:${record.line + lines.length - 1}:${lines[lines.length - 1].length + 1}`;
}

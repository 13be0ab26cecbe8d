/** Delimited text to records that know where they came from. */
import { CsvError, type Options, parse } from 'csv-parse/sync';
import { InputError } from '../../../common/errors.ts';
import { advance } from '../../text-place.ts';
import { checkRowLength, LONGEST_ROW } from './row-limit.ts';

export interface CsvRecord {
  /** Trimmed. */
  cells: string[];
  line: number;
}

/** Whole records, and the text that they came from. */
export interface CsvPiece {
  file: string;
  delimiter: string;
  /** The text's lines, of which the first is the file's `firstLine`. */
  lines: string[];
  firstLine: number;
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

interface Parsed {
  records: CsvRecord[];
  /** The line after the last whole record. */
  nextLine: number;
  isSound: boolean;
}

function spansRows(cell: string): boolean {
  return cell.includes('\n') && cell.includes('\t');
}

/** Cuts one file into records. */
class RecordReader {
  readonly #file: string;
  readonly #delimiter: string;
  #line: number;
  /** Tab-separated files often use no quoting at all. Once that shows, a quote is just a character. */
  #hasQuoting = true;
  #held = '';
  /** How long the held text must be before it is worth parsing again. */
  #retryAt = 0;

  constructor(file: string, delimiter: string, firstLine: number) {
    this.#file = file;
    this.#delimiter = delimiter;
    this.#line = firstLine;
  }

  /** Gives the records that are whole, and holds the rest back for the next call. */
  read(more: string, isLast: boolean): CsvPiece {
    const [file, delimiter, firstLine] = [this.#file, this.#delimiter, this.#line];
    const text = this.#held + more;
    const mustClose = isLast || text.length > LONGEST_ROW;
    if (!mustClose && text.length < this.#retryAt) {
      this.#held = text;
      return { file, delimiter, lines: [], firstLine, records: [] };
    }
    const lines = text.split('\n');
    const unfinished = isLast ? '' : (lines.pop() ?? '');
    const whole = text.slice(0, text.length - unfinished.length);
    const { records, nextLine } = this.#parse(whole, lines, mustClose);
    this.#held = [...lines.slice(nextLine - firstLine), unfinished].join('\n');
    this.#retryAt = 2 * this.#held.length;
    this.#line = nextLine;
    if (!isLast) checkRowLength(this.#held, `${file}:${nextLine}:1`);
    for (const { cells } of records) for (let at = 0; at < cells.length; at++) cells[at] = cells[at].trim();
    return { file, delimiter, lines, firstLine, records: records.filter(({ cells }) => cells.some(Boolean)) };
  }

  #parse(text: string, lines: string[], mustClose: boolean): Parsed {
    if (!this.#hasQuoting || !text.includes('"')) return this.#split(lines);
    const strict = this.#attempt(text, {}, mustClose);
    if (this.#delimiter === '\t') {
      this.#hasQuoting = strict.isSound && !this.#swallowsRows(strict, lines);
      return this.#hasQuoting ? strict : this.#split(lines);
    }
    if (strict.isSound) return strict;
    // A quote inside a cell (5" disk) is harmless. One that opens a cell and never closes swallows rows.
    const relaxed = this.#attempt(text, { relax_quotes: true }, mustClose);
    const runaway = relaxed.records.find(({ cells }) =>
      cells.some((cell) => cell.startsWith('"') && cell.includes('\n')),
    );
    if (relaxed.isSound && !runaway) return relaxed;
    throw new InputError(
      `${this.#file}:${runaway?.line ?? relaxed.nextLine}:1: a quote in this row is not closed. Close it, and write a quote inside a cell as "".`,
    );
  }

  /** Two bare quotes on different lines look like one quoted cell. */
  #swallowsRows({ records }: Parsed, lines: string[]): boolean {
    if (!records.some(({ cells }) => cells.some(spansRows))) return false;
    const bare = this.#split(lines).records.filter(({ cells }) => cells.some(Boolean));
    return bare.every(({ cells }) => cells.length === bare[0].cells.length);
  }

  /** With no quotes to mind, this is several times as fast as a parser. */
  #split(lines: string[]): Parsed {
    const records = lines.map((text, at) => ({ cells: text.split(this.#delimiter), line: this.#line + at }));
    return { records, nextLine: this.#line + lines.length, isSound: true };
  }

  #attempt(text: string, options: Options, mustClose: boolean): Parsed {
    const parsed: Parsed = { records: [], nextLine: this.#line, isSound: true };
    const keep = (cells: string[]): null => {
      parsed.records.push({ cells, line: parsed.nextLine++ });
      for (const cell of cells) if (cell.includes('\n')) parsed.nextLine += cell.split('\n').length - 1;
      return null;
    };
    try {
      parse(text, { ...OPTIONS, ...options, delimiter: this.#delimiter, on_record: keep });
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      parsed.isSound = !mustClose && error.code === 'CSV_QUOTE_NOT_CLOSED';
    }
    return parsed;
  }
}

/** The first of `texts` tells the delimiter, unless it is `stated`. */
export async function* parseCsv(
  file: string,
  texts: AsyncIterable<string>,
  stated: string | undefined,
): AsyncGenerator<CsvPiece> {
  let reader: RecordReader | undefined;
  // One text behind, to know which is the last.
  let waiting = '';
  for await (const text of texts) {
    if (reader) {
      yield reader.read(waiting, false);
      waiting = text;
    } else {
      // Excel's way to name the delimiter.
      const hint = /^"?sep=(.)"?\n/i.exec(text);
      waiting = text.slice(hint?.[0].length);
      reader = new RecordReader(file, stated ?? hint?.[1] ?? detectDelimiter(waiting), hint ? 2 : 1);
    }
  }
  if (reader) yield reader.read(waiting, true);
}

/** `file:line:column` of a cell's start. */
export function placeOfCell(
  { file, delimiter, ...piece }: CsvPiece,
  record: CsvRecord,
  cell: number,
): string {
  const first = record.line - piece.firstLine;
  const height = record.cells.join('').split('\n').length;
  const text = piece.lines.slice(first, first + height).join('\n');
  const quoted = / *"[^"]*(?:""[^"]*)*"/y;
  let at = 0;
  for (const content of record.cells.slice(0, cell)) {
    quoted.lastIndex = at;
    if (content.includes(delimiter) && quoted.test(text)) at = quoted.lastIndex;
    at = text.indexOf(delimiter, at) + delimiter.length;
  }
  const { line, column } = advance({ line: record.line, column: 1 }, text.slice(0, at));
  return `${file}:${line}:${column}`;
}

/** JSONL as a table: an object a line, whose keys are the columns. */
import { InputError, messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import type { CsvRecord } from './csv.ts';

const MAX_KEYS = 10_000;

export interface JsonLines {
  names: string[];
  /** A key that is absent or null gives an empty cell. */
  records: CsvRecord[];
  /** For each column that holds a list or an object, the first such row. */
  nested: Map<number, number>;
}

function parseObject(text: string, place: string): object {
  const mend = 'JSONL has one whole {...} object a line.';
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const column = Number(/at position (\d+)/.exec(messageOf(error))?.[1] ?? 0) + 1;
    const cause = messageOf(error).replace(/( in JSON)? at position.*/s, '');
    throw new InputError(`${place}:${column}: not valid JSON (${printable(cause)}). ${mend}`);
  }
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw new InputError(`${place}:1: this is not an object. ${mend}`);
}

export function parseJsonLines(file: string, text: string): JsonLines {
  const columns = new Map<string, number>();
  const records: CsvRecord[] = [];
  const nested = new Map<number, number>();
  for (const [index, content] of text.split('\n').entries()) {
    if (content.trim() === '') continue;
    const line = index + 1;
    const cells: string[] = [];
    // Files that were joined end to end keep their byte-order marks.
    for (const [name, value] of Object.entries(
      parseObject(content.replace(/^\ufeff/, ''), `${file}:${line}`),
    )) {
      const column = columns.get(name) ?? columns.size;
      if (column === MAX_KEYS) {
        throw new InputError(
          `${file}:${line}:1: over the limit of ${MAX_KEYS} keys. Give every row the same keys.`,
        );
      }
      columns.set(name, column);
      // Escapes such as \u0301 were out of reach when the file's text was normalised.
      if (typeof value !== 'object') cells[column] = String(value).normalize();
      else if (value !== null && !nested.has(column)) nested.set(column, records.length);
    }
    records.push({ cells, line });
  }
  if (columns.size === 0) throw new InputError(`${file}: the file is empty.`);
  return { names: [...columns.keys()], records, nested };
}

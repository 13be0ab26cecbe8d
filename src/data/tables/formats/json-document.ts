/** The rows in a file that is one JSON object, in the shapes that pandas and web services write. */
import { InputError } from '../../../common/errors.ts';
import { START } from '../../text-place.ts';
import { checkHeapRoom } from '../heap-room.ts';
import { MEND_JSON, parseJson } from './json-values.ts';

export type JsonObject = Record<string, unknown>;

/** Measured on short numbers, each with a key of its own. */
const HEAP_BYTES_PER_CHARACTER = 20;
const AS_RECORDS = 'Write a list with an object for each row, as to_json(orient="records") does in pandas.';
/** Put before a key of digits, which JavaScript would otherwise move to the front and sort. */
const DIGITS_MARK = '\ue000';

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isListOfObjects(value: unknown): value is JsonObject[] {
  return Array.isArray(value) && value.length > 0 && value.every(isJsonObject);
}

export function zipRow(names: readonly unknown[], cells: readonly unknown[]): JsonObject {
  return Object.fromEntries(names.map((name, at) => [String(name), cells[at]]));
}

/** `{column: {row: value}}` or `{row: {column: value}}`. The rows are whichever keys are numbers. */
function rowsByKey(file: string, text: string): JsonObject[] {
  const marked = text.replace(/([{,]\s*")(?=\d+"\s*:)/g, `$1${DIGITS_MARK}`);
  const document = parseJson(marked, file, START, MEND_JSON) as Record<string, JsonObject>;
  const [outer, parts] = [Object.keys(document), Object.values(document)];
  const inner = [...new Set(parts.flatMap(Object.keys))];
  const areNumbers = (keys: string[]): boolean => keys.every((key) => key.startsWith(DIGITS_MARK));
  const unmarked = (keys: string[]): string[] => keys.map((key) => key.replace(DIGITS_MARK, ''));
  if (areNumbers(inner)) {
    const names = unmarked(outer);
    return inner.map((row) =>
      zipRow(
        names,
        parts.map((column) => column[row]),
      ),
    );
  }
  if (areNumbers(outer)) return parts.map((row) => zipRow(unmarked(Object.keys(row)), Object.values(row)));
  throw new InputError(`${file}:1:1: its keys may name the rows or the columns. ${AS_RECORDS}`);
}

export function rowsOfDocument(file: string, text: string): JsonObject[] {
  checkHeapRoom(file, text.length * HEAP_BYTES_PER_CHARACTER, 'Save it as JSONL or as a list of objects');
  const document = parseJson(text, file, START, MEND_JSON) as JsonObject;
  const { columns, data } = document;
  if (isListOfObjects(data)) return data;
  if (Array.isArray(columns) && Array.isArray(data)) {
    const uneven = data.findIndex((row) => !Array.isArray(row) || row.length !== columns.length);
    if (uneven < 0) return data.map((row) => zipRow(columns, row));
    throw new InputError(
      `${file}: row ${uneven + 1}: needs a cell for each of the ${columns.length} columns. ${MEND_JSON}`,
    );
  }
  const [names, parts] = [Object.keys(document), Object.values(document)];
  if (parts.every(isJsonObject)) return rowsByKey(file, text);
  const lists = parts.filter(isListOfObjects);
  const areColumns = parts.every(Array.isArray) && parts.every(({ length }) => length === parts[0].length);
  if (areColumns && lists.length < parts.length)
    return parts[0].map((_, row) =>
      zipRow(
        names,
        parts.map((column) => column[row]),
      ),
    );
  if (lists.length === 1) return lists[0];
  if (lists.length === 0 && parts.some((part) => typeof part !== 'object')) return [document];
  const problem =
    lists.length > 1 ? `has ${lists.length} lists of rows` : 'has no list of rows, nor columns of one length';
  throw new InputError(`${file}:1:1: this object ${problem}. ${AS_RECORDS}`);
}

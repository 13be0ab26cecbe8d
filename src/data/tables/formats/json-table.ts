/** JSON and JSONL as tables. The content tells which a file is, as its name often does not. */
import { InputError } from '../../../common/errors.ts';
import { joinPieces, readTextPieces } from '../../decode.ts';
import { peek } from '../../peek.ts';
import type { TableLayout } from '../../preprocessing.ts';
import { countOf, type Warn } from '../../wording.ts';
import { Header, statedNames } from '../header.ts';
import { decimalMarks, Table, type TableRows } from '../table.ts';
import { isJsonObject, type JsonObject, rowsOfDocument, zipRow } from './json-document.ts';
import { jsonItems, jsonLines, ONE_A_LINE } from './json-values.ts';
import { cellsUnder, ObjectColumns } from './object-columns.ts';

interface JsonPiece extends Omit<TableRows, 'values'> {
  objects: JsonObject[];
}

/** A whole object on the first line, and another starting on the next. */
const STARTS_AS_LINES = /^\s*\{[^\n]*\}[ \t]*\n\s*\{/;

export class JsonFile {
  readonly #file: string;
  readonly #layout: TableLayout;
  readonly #warn: Warn;
  readonly #optional: string[];
  #columns?: { header: Header; keys: string[][] };

  constructor(file: string, layout: TableLayout, warn: Warn, optional: string[]) {
    this.#file = file;
    this.#layout = layout;
    this.#warn = warn;
    this.#optional = optional;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
    // A key may first appear in the last row, so a file of several pieces is read through for its keys first.
    let onlyPiece: JsonPiece[] | undefined;
    if (!this.#columns) [this.#columns, onlyPiece] = await this.#findColumns();
    const { header, keys } = this.#columns;
    const marks = decimalMarks(this.#layout.decimal);
    for await (const { objects, ...rows } of onlyPiece ?? this.#pieces())
      yield new Table(header, { ...rows, values: (column) => cellsUnder(keys[column], objects) }, marks);
  }

  async #findColumns(): Promise<[{ header: Header; keys: string[][] }, JsonPiece[] | undefined]> {
    const file = this.#file;
    const columns = new ObjectColumns();
    let place: string | undefined;
    let onlyPiece: JsonPiece[] | undefined;
    for await (const piece of this.#pieces()) {
      onlyPiece = place === undefined ? [piece] : undefined;
      place ??= piece.placeOf?.(0, 0) ?? file;
      for (const [row, object] of piece.objects.entries())
        columns.add(object, () => piece.placeOf?.(row, 0) ?? file);
    }
    const { keys } = columns;
    if (place === undefined || keys.length === 0) throw new InputError(`${file}: the file is empty.`);
    return [
      {
        header: new Header(
          file,
          place,
          keys.map(([key]) => key),
        ),
        keys,
      },
      onlyPiece,
    ];
  }

  async *#pieces(): AsyncGenerator<JsonPiece> {
    const file = this.#file;
    const [head = '', texts] = await peek(readTextPieces(file, this.#layout.encoding, this.#warn));
    const saysLines = this.#layout.format === 'jsonl';
    const isList = (saysLines ? /^\s*\[\s*\{/ : /^\s*\[/).test(head);
    if (!saysLines && /^\s*\{/.test(head) && !STARTS_AS_LINES.test(head)) {
      const objects = rowsOfDocument(file, await joinPieces(file, texts));
      if (objects.length > 0) yield { objects, size: objects.length, positionOf: (row) => row + 1 };
      return;
    }
    for await (const values of (isList ? jsonItems : jsonLines)(file, texts)) {
      if (values.length === 0) continue;
      const placeOf = (row: number): string =>
        `${file}:${values[row].place.line}:${values[row].place.column}`;
      yield {
        objects: values.map(({ value }, row) =>
          isJsonObject(value) ? value : this.#named(value, isList, placeOf(row)),
        ),
        size: values.length,
        positionOf: (row) => values[row].place.line,
        placeOf,
      };
    }
  }

  /** A row that is a list of cells. */
  #named(value: unknown, isListed: boolean, place: string): JsonObject {
    const { columns } = this.#layout;
    if (!columns || !Array.isArray(value)) {
      const mend = isListed
        ? 'Write each row as {...} or, if rows are lists, name their cells in data.columns.'
        : ONE_A_LINE;
      throw new InputError(`${place}: this is not an object. ${mend}`);
    }
    const names = statedNames(columns, this.#optional, value.length);
    if (names.length === value.length) return zipRow(names, value);
    throw new InputError(
      `${place}: this row has ${countOf(value.length, 'cell')}, but data.columns names ${names.length}. Correct one of them.`,
    );
  }
}

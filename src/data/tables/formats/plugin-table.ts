/** A file of a format that only a plugin knows, as tables. */
import { InputError } from '../../../common/errors.ts';
import type { PluginChoice } from '../../../plugins/choice.ts';
import { use } from '../../../plugins/registry.ts';
import { tableFormatOf } from '../../../recipe/table-format.ts';
import type { TableLayout } from '../../preprocessing.ts';
import { Header } from '../header.ts';
import { decimalMarks, Table } from '../table.ts';
import { isJsonObject, type JsonObject } from './json-document.ts';
import { cellsUnder, ObjectColumns } from './object-columns.ts';

const ROWS_IN_A_PIECE = 8192;

/** A file that is named as a table is read as one, unless the reader's own files are named so. */
export function readerFor(file: string, { reader, readerFormat }: TableLayout): PluginChoice | undefined {
  return [undefined, readerFormat].includes(tableFormatOf(file)) ? reader : undefined;
}

async function* piecesOf(file: string, reader: PluginChoice): AsyncGenerator<[JsonObject[], first: number]> {
  const { definition, options, run } = use('reader', reader);
  const rows = (async function* (): AsyncGenerator<unknown> {
    yield* definition.read(file, options);
  })();
  try {
    for (let first = 1; ; first += ROWS_IN_A_PIECE) {
      const piece = await run(async () => {
        const taken: JsonObject[] = [];
        while (taken.length < ROWS_IN_A_PIECE) {
          const { done, value } = await rows.next();
          if (done) break;
          if (!isJsonObject(value))
            throw new Error(`Row ${first + taken.length} of ${file} is not an object.`);
          // A reader may fill one object again and again.
          taken.push({ ...value });
        }
        return taken;
      });
      if (piece.length === 0) return;
      yield [piece, first];
    }
  } finally {
    await run(() => rows.return(undefined));
  }
}

export function pluginTables(
  file: string,
  reader: PluginChoice,
  decimal: TableLayout['decimal'],
): AsyncIterable<Table> {
  let keys: string[][] | undefined;
  /** A key may first appear in the last row. */
  async function findKeys(): Promise<string[][]> {
    const columns = new ObjectColumns();
    for await (const [rows, first] of piecesOf(file, reader))
      for (const [at, row] of rows.entries()) columns.add(row, () => `${file}: row ${first + at}`);
    if (columns.keys.length === 0)
      throw new InputError(`${file}: the reader "${reader.name}" found no rows in it.`);
    return columns.keys;
  }
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
      keys ??= await findKeys();
      const columns = keys;
      const header = new Header(
        file,
        file,
        columns.map(([name]) => name),
      );
      const marks = decimalMarks(decimal);
      for await (const [rows, first] of piecesOf(file, reader)) {
        const values = (column: number): ReturnType<typeof cellsUnder> => cellsUnder(columns[column], rows);
        yield new Table(header, { size: rows.length, values, positionOf: (row) => first + row }, marks);
      }
    },
  };
}

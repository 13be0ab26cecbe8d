/** The files of a split as a run of small tables, so that their size does not matter. */
import { tableFormatOf } from '../../recipe/table-format.ts';
import type { TableLayout } from '../preprocessing.ts';
import type { Warn } from '../wording.ts';
import { csvTables } from './formats/csv-table.ts';
import { JsonFile } from './formats/json-table.ts';
import { pluginTables, readerFor } from './formats/plugin-table.ts';
import { checkHeapRoom } from './heap-room.ts';
import type { Table } from './table.ts';

/** Each iteration starts from the first row again. There is a piece or more, and none is empty. */
export type TableStream = AsyncIterable<Table>;

/** A split within both bounds is parsed only once. */
const MOST_KEPT = { pieces: 16, cells: 1_000_000 };
/** What a piece may take, and its columns while they are read. */
const HEAP_BYTES_PER_PIECE = 2 ** 27;

function streamOf(file: string, layout: TableLayout, warn: Warn, optional: string[]): TableStream {
  const reader = readerFor(file, layout);
  if (reader) return pluginTables(file, reader, layout.decimal);
  const format = tableFormatOf(file) ?? layout.format;
  if (format === 'json' || format === 'jsonl')
    return new JsonFile(file, { ...layout, format }, warn, optional);
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
      if (format === 'parquet')
        yield* (await import('./formats/parquet-table.ts')).parquetTables(file, layout);
      else yield* csvTables(file, layout, warn, optional);
    },
  };
}

/** `optional` names the columns that a file with no header may leave out. */
export function streamTables(
  files: string[],
  layout: TableLayout,
  warn: Warn,
  optional: string[] = [],
): TableStream {
  const streams = files.map((file) => streamOf(file, layout, warn, optional));
  let kept: Table[] | undefined;
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
      if (kept) return yield* kept;
      let pieces: Table[] | undefined = [];
      let cells = 0;
      for (const stream of streams) {
        for await (const table of stream) {
          cells += table.size * table.names.length;
          if (cells > MOST_KEPT.cells || pieces?.length === MOST_KEPT.pieces) pieces = undefined;
          pieces?.push(table);
          yield table;
        }
      }
      kept = pieces;
    },
  };
}

export async function firstPiece(stream: TableStream): Promise<Table> {
  for await (const table of stream) return table;
  throw new Error('A stream has a piece.');
}

export async function allPieces(stream: TableStream): Promise<Table[]> {
  const tables: Table[] = [];
  for await (const table of stream) {
    if (tables.push(table) > 1) checkHeapRoom(table.file, HEAP_BYTES_PER_PIECE, 'Use fewer rows');
  }
  return tables;
}

export async function countRows(stream: TableStream): Promise<number> {
  let count = 0;
  for await (const { size } of stream) count += size;
  return count;
}

/** For pieces that come in order: which of a piece's rows are among `rows`, the whole split's, in ascending order. */
export function rowPicker(rows: Uint32Array): (table: Table) => Uint32Array {
  let start = 0;
  let next = 0;
  return ({ size }) => {
    const [first, offset] = [next, start];
    start += size;
    while (next < rows.length && rows[next] < start) next++;
    return rows.subarray(first, next).map((row) => row - offset);
  };
}

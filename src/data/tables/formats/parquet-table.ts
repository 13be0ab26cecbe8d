/** Parquet as a table, a row group at a time. */
import { open } from 'node:fs/promises';
import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { InputError, messageOf } from '../../../common/errors.ts';
import { printable } from '../../../common/printable.ts';
import { readBytes, unreadable } from '../../files.ts';
import type { TableLayout } from '../../preprocessing.ts';
import { Header } from '../header.ts';
import { type Cell, cellOf, decimalMarks, Table } from '../table.ts';

const MAGIC = 'PAR1';
/** About what a block of a text file holds. */
const BYTES_IN_A_PIECE = 2 ** 20;
const MOST_ROWS_IN_A_PIECE = 2 ** 14;

async function startOf(file: string): Promise<string> {
  try {
    const handle = await open(file);
    const { buffer } = await handle.read(Buffer.alloc(MAGIC.length)).finally(() => handle.close());
    return buffer.toString('latin1');
  } catch (error) {
    throw unreadable(file, error);
  }
}

async function bytesOf(file: string): Promise<AsyncBuffer> {
  const start = await startOf(file);
  if (start === MAGIC) return asyncBufferFromFile(file);
  // Parquet is read from its end, so a gzipped file is unpacked whole.
  const bytes = start.startsWith('\x1f\x8b') ? await readBytes(file) : undefined;
  if (bytes?.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw new InputError(
      `${file}: this is not a Parquet file. Fetch it again, or check its name and data.format.`,
    );
  return { byteLength: bytes.length, slice: (from, to) => new Uint8Array(bytes.subarray(from, to)).buffer };
}

async function decoded<Value>(file: string, reading: Promise<Value>): Promise<Value> {
  try {
    return await reading;
  } catch (error) {
    throw new InputError(
      `${file}: damaged or unsupported Parquet (${printable(messageOf(error))}). Fetch or write it again.`,
    );
  }
}

/** A column of a row group, as the library hands it over. */
type Pages = { start: number; values: ArrayLike<unknown> }[];

async function readGroup(
  file: AsyncBuffer,
  metadata: FileMetaData,
  rowStart: number,
  rowEnd: number,
): Promise<Map<string, Pages>> {
  const columns = new Map<string, Pages>();
  await parquetRead({
    file,
    metadata,
    compressors,
    rowStart,
    rowEnd,
    onChunk({ columnName, columnData, rowStart: start }): void {
      const pages = columns.get(columnName) ?? [];
      pages.push({ start, values: columnData });
      columns.set(columnName, pages);
    },
  });
  return columns;
}

function cellsBetween(pages: Pages, first: number, end: number): Cell[] {
  const cells: Cell[] = [];
  for (const { start, values } of pages) {
    const stop = Math.min(end - start, values.length);
    for (let at = Math.max(first - start, 0); at < stop; at++) cells.push(cellOf(values[at]));
  }
  return cells;
}

export async function* parquetTables(file: string, layout: TableLayout): AsyncGenerator<Table> {
  const bytes = await bytesOf(file);
  const metadata = await decoded(file, parquetMetadataAsync(bytes));
  if (Number(metadata.num_rows) === 0) throw new InputError(`${file}: has no rows.`);
  // pandas stores an index that has no name under one of these.
  const names = parquetSchema(metadata)
    .children.map(({ element }) => element.name)
    .filter((name) => !/^__index_level_\d+__$/.test(name));
  const header = new Header(file, file, names);
  const marks = decimalMarks(layout.decimal);
  let groupStart = 0;
  for (const group of metadata.row_groups) {
    const rows = Number(group.num_rows);
    if (rows === 0) continue;
    const groupEnd = groupStart + rows;
    const columns = await decoded(file, readGroup(bytes, metadata, groupStart, groupEnd));
    const step = Math.min(
      Math.ceil((rows * BYTES_IN_A_PIECE) / Number(group.total_byte_size)),
      MOST_ROWS_IN_A_PIECE,
    );
    for (let first = groupStart; first < groupEnd; first += step) {
      const size = Math.min(step, groupEnd - first);
      const values = (column: number): Cell[] => {
        const cells = cellsBetween(columns.get(names[column]) ?? [], first, first + size);
        if (cells.length === size) return cells;
        throw new InputError(`${file}: damaged Parquet (a column ends early). Fetch or write it again.`);
      };
      yield new Table(header, { size, values, positionOf: (row) => first + row + 1 }, marks);
    }
    groupStart = groupEnd;
  }
}

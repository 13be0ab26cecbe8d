/** The image files that a table's column lists. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../common/errors.ts';
import type { ImageEncoding } from '../preprocessing.ts';
import type { Table } from '../tables/table.ts';
import { allPieces, streamTables } from '../tables/table-stream.ts';
import { quote, type Warn } from '../wording.ts';

/** A path is relative to its table. One written on Windows, or by a system that splits accents, is found too. */
export function listedImages(tables: Table[], name: string): string[] {
  return tables.flatMap((table) => {
    const column = table.columnOf(name);
    return table.cells(column).map((cell, row) => {
      const spellings = [cell, cell.replaceAll('\\', '/')].flatMap((path) => [path, path.normalize('NFD')]);
      const paths = spellings.map((path) => resolve(dirname(table.file), path));
      const found = cell && paths.find((path) => existsSync(path));
      if (found) return found;
      const problem = cell
        ? `the image ${quote(cell)} is not in ${dirname(table.file)}. Paths start from the table's folder. Correct it`
        : `${quote(name)} is empty. Fill in the image's path`;
      throw new InputError(`${table.placeOf(row, column)}: ${problem}, or remove the row.`);
    });
  });
}

/** `optional` names the columns that a file with no header may leave out. */
export async function readListedImages(
  files: string[],
  { layout, column }: NonNullable<ImageEncoding['table']>,
  warn: Warn,
  optional: string[] = [],
): Promise<string[]> {
  return listedImages(await allPieces(streamTables(files, layout, warn, optional)), column);
}

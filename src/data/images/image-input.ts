/** Images to predict: a file, a folder, a glob, a table of paths or an array. */
import { InputError } from '../../common/errors.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { readArrayInput } from '../arrays/array-inputs.ts';
import { splitArrayPath } from '../arrays/array-names.ts';
import { expandPaths } from '../files.ts';
import type { ImageEncoding, TargetEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { allPieces, streamTables } from '../tables/table-stream.ts';
import { quoteList, type Warn } from '../wording.ts';
import { isFolder, isImageName, listImages } from './image-folder.ts';
import { imageRows } from './image-rows.ts';
import { forImageFiles, storeImages } from './image-store.ts';
import { listedImages, readListedImages } from './image-table.ts';

/** For a model that saw no table, the paths are in the one column that holds images' names. */
async function imagesInAnyColumn(files: string[], warn: Warn): Promise<string[]> {
  const tables = await allPieces(streamTables(files, {}, warn));
  const [first] = tables;
  if (first.names.some(isImageName)) {
    throw new InputError(
      `${first.headerPlace}: this is a row of data, not a header. Add a line of column names.`,
    );
  }
  const columns = first.names.filter((_, column) => isImageName(first.cells(column)[0]));
  if (columns.length === 1) return listedImages(tables, columns[0]);
  throw new InputError(
    `${first.headerPlace}: of the columns ${quoteList(first.names)}, exactly one must hold images' paths.`,
  );
}

/** Undefined if `paths` can only be arrays. */
async function imageFiles(
  paths: string[],
  { table }: ImageEncoding,
  target: TargetEncoding,
  warn: Warn,
): Promise<string[] | undefined> {
  if (paths.some((path) => isImageName(path) || isFolder(path))) return listImages(paths, warn);
  if (!tableFormatOf(paths[0]) && !/\.txt$/i.test(paths[0])) return undefined;
  const labels = 'columns' in target ? target.columns : [];
  return table ? readListedImages(paths, table, warn, labels) : imagesInAnyColumn(paths, warn);
}

export async function readImageInput(
  path: string,
  input: ImageEncoding,
  target: TargetEncoding,
  warn: Warn,
): Promise<InputRows & { files?: string[] }> {
  const files = await imageFiles(expandPaths(splitArrayPath(path).pattern, 'the input'), input, target, warn);
  if (!files) return readArrayInput(path, input, warn);
  const { decoding, encoding } = forImageFiles(input);
  return { ...imageRows(await storeImages(files, decoding, warn, false), encoding), files };
}

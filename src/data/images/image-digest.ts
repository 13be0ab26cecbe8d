/** Image files' part in a run's fingerprint. Their names matter only through their order and their classes. */
import type { DataConfig, DataSource } from '../../recipe/recipe.ts';
import { imageColumnsOf } from '../../recipe/sections/inputs.ts';
import { filesOf } from '../files.ts';
import { type DataDigest, digestOfFile, sha256OfText } from '../store/file-digest.ts';
import { listImages, listLabelledImages } from './image-folder.ts';
import { hashImages } from './image-hash.ts';

/** Loading the data gives the same warnings. */
function ignore(): void {}

/**
 * One digest for a split's folders, or two for each table: its own and its images'. Without `readsLabels`, folders are
 * not classes.
 */
export async function digestImages(
  data: DataConfig,
  source: DataSource,
  key: string,
  readsLabels: boolean,
): Promise<DataDigest[]> {
  const paths = filesOf(source, key);
  const columns = imageColumnsOf(data);
  if (columns.length === 0) {
    if (!readsLabels)
      return [{ key, path: String(source), sha256: await hashImages(listImages(paths, ignore)) }];
    const images = listLabelledImages(paths, key, ignore);
    const content = await hashImages(images.map(({ file }) => file));
    const sha256 = sha256OfText(JSON.stringify([content, images.map(({ label }) => label)]));
    return [{ key, path: String(source), sha256 }];
  }
  // Most runs have no use for the table readers.
  const { layoutOf } = await import('../tables/table-splits.ts');
  const { streamTables } = await import('../tables/table-stream.ts');
  const { listedImages } = await import('./image-table.ts');
  const digests: DataDigest[] = [];
  for (const path of paths) {
    const tables = streamTables([path], layoutOf(data), ignore);
    const files: string[][] = [];
    for (const column of columns) for await (const table of tables) files.push(listedImages([table], column));
    digests.push(
      { key, path, sha256: digestOfFile(path) },
      { key: `${key}.images`, path: `the images that ${path} lists`, sha256: await hashImages(files.flat()) },
    );
  }
  return digests;
}

/** Image files' part in a run's fingerprint. Their names matter only through their order and their classes. */
import type { DataConfig, DataSource } from '../../recipe/recipe.ts';
import { filesOf } from '../files.ts';
import { type DataDigest, digestOfFile, sha256OfText } from '../store/file-digest.ts';
import { layoutOf } from '../tables/table-splits.ts';
import { listLabelledImages } from './image-folder.ts';
import { hashImages } from './image-hash.ts';
import { readListedImages } from './image-table.ts';

/** Loading the data gives the same warnings. */
function ignore(): void {}

/** One digest for a split's folders, or two for each table: its own and its images'. */
export async function digestImages(data: DataConfig, source: DataSource, key: string): Promise<DataDigest[]> {
  const paths = filesOf(source, key);
  if (data.image === undefined) {
    const images = listLabelledImages(paths, key, ignore);
    const content = await hashImages(images.map(({ file }) => file));
    const sha256 = sha256OfText(JSON.stringify([content, images.map(({ label }) => label)]));
    return [{ key, path: String(source), sha256 }];
  }
  const digests: DataDigest[] = [];
  for (const path of paths) {
    const files = await readListedImages([path], { layout: layoutOf(data), column: data.image }, ignore);
    digests.push(
      { key, path, sha256: digestOfFile(path) },
      { key: `${key}.images`, path: `the images that ${path} lists`, sha256: await hashImages(files) },
    );
  }
  return digests;
}

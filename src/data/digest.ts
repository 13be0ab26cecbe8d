import type { DataConfig, DataSource } from '../recipe/recipe.ts';
import { isBuiltInTokenizer } from '../recipe/sections/data.ts';
import { imageColumnsOf } from '../recipe/sections/inputs.ts';
import { digestArrays } from './arrays/array-digest.ts';
import { expandPaths, unreadable } from './files.ts';
import { digestImages } from './images/image-digest.ts';
import { readsImageFiles } from './images/image-folder.ts';
import { type DataDigest, digestOfFile } from './store/file-digest.ts';

function hashFile(path: string): string {
  try {
    return digestOfFile(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

function digestFiles(patterns: string[], key: string): DataDigest[] {
  return expandPaths(patterns, key).map((path) => ({ key, path, sha256: hashFile(path) }));
}

async function digestSplit(
  data: DataConfig,
  source: DataSource,
  key: string,
  readsLabels: boolean,
): Promise<DataDigest[]> {
  if (readsImageFiles(data) || imageColumnsOf(data).length > 0)
    return digestImages(data, source, key, readsLabels);
  if (Array.isArray(source)) return digestFiles(source, key);
  const labels = readsLabels && source.labels ? digestArrays(source.labels, `${key}.labels`) : [];
  return [...digestArrays(source.inputs, `${key}.inputs`), ...labels];
}

/** The hash of every data file as it is stored, in the order they are read. */
export async function digestData(data: DataConfig, readsLabels = true): Promise<DataDigest[]> {
  const digests: DataDigest[][] = [];
  for (const split of ['train', 'validation', 'test'] as const) {
    const source = data[split];
    if (typeof source === 'object')
      digests.push(await digestSplit(data, source, `data.${split}`, readsLabels));
  }
  const named = Object.entries(data.inputs ?? {}).map(
    ([name, input]) => [`data.inputs.${name}`, input] as const,
  );
  for (const [at, { tokenizer: path }] of [['data', data] as const, ...named]) {
    if (path && !isBuiltInTokenizer(path))
      digests.push([{ key: `${at}.tokenizer`, path, sha256: hashFile(path) }]);
  }
  return digests.flat();
}

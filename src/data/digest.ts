import type { DataConfig } from '../recipe/recipe.ts';
import { isBuiltInTokenizer } from '../recipe/sections/data.ts';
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

/** The hash of every data file as it is stored, in the order they are read. */
export function digestData(data: DataConfig): DataDigest[] {
  const splits = (['train', 'validation', 'test'] as const).flatMap((split) => {
    const source = data[split];
    const key = `data.${split}`;
    if (typeof source !== 'object') return [];
    if (readsImageFiles(data)) return digestImages({ data, source, key });
    if (Array.isArray(source)) return digestFiles(source, key);
    return [...digestArrays(source.inputs, `${key}.inputs`), ...digestArrays(source.labels, `${key}.labels`)];
  });
  const path = data.tokenizer;
  return isBuiltInTokenizer(path)
    ? splits
    : [...splits, { key: 'data.tokenizer', path, sha256: hashFile(path) }];
}

import type { DataConfig } from '../recipe/recipe.ts';
import { isBuiltInTokenizer } from '../recipe/sections/data.ts';
import { expandPaths, unreadable } from './files.ts';
import { type DataDigest, digestOfFile } from './store/file-digest.ts';

function hashFile(path: string): string {
  try {
    return digestOfFile(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

function digestFiles(patterns: string | string[], key: string): DataDigest[] {
  return expandPaths(patterns, key).map((path) => ({ key, path, sha256: hashFile(path) }));
}

/** The hash of every data file as it is stored, in the order they are read. */
export function digestData(data: DataConfig): DataDigest[] {
  const splits = (['train', 'validation', 'test'] as const).flatMap((split) => {
    const source = data[split];
    const key = `data.${split}`;
    if (typeof source !== 'object') return [];
    if (Array.isArray(source)) return digestFiles(source, key);
    return [...digestFiles(source.inputs, `${key}.inputs`), ...digestFiles(source.labels, `${key}.labels`)];
  });
  const path = data.tokenizer;
  return isBuiltInTokenizer(path)
    ? splits
    : [...splits, { key: 'data.tokenizer', path, sha256: hashFile(path) }];
}

import { expandPaths, unreadable } from '../files.ts';
import { type DataDigest, digestOfFile, sha256OfText } from '../store/file-digest.ts';
import { splitArrayPath } from './array-names.ts';

/** The name in `FILE.npz:NAME` counts as content, as it decides which array is read. */
export function digestArrays(path: string, key: string): DataDigest[] {
  const { pattern, name } = splitArrayPath(path);
  return expandPaths(pattern, key).map((file) => {
    try {
      const sha256 = digestOfFile(file);
      return name === undefined
        ? { key, path: file, sha256 }
        : { key, path: `${file}:${name}`, sha256: sha256OfText(sha256 + name) };
    } catch (error) {
      throw unreadable(file, error);
    }
  });
}

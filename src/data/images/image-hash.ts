/** One hash for the content of many image files. */
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { sha256OfFile } from '../../common/file-hash.ts';
import { unreadable } from '../files.ts';
import { SETTLED_AFTER_MS, stampOf } from '../store/file-digest.ts';
import { convertOnce } from '../store/store.ts';

/** Fewer are hashed, and even decoded, in about a second. */
export const FEWEST_CACHED_IMAGES = 200;

function hashOfEach(files: string[], describe: (file: string) => string): string {
  const hash = createHash('sha256');
  for (const file of files) {
    try {
      hash.update(`${describe(file)}\n`);
    } catch (error) {
      throw unreadable(file, error);
    }
  }
  return hash.digest('hex');
}

/** It is remembered for as long as the file system says that every file is untouched. */
export async function hashImages(files: string[]): Promise<string> {
  const stamps = hashOfEach(files, stampOf);
  const settled = Date.now() - SETTLED_AFTER_MS;
  const isCached =
    files.length >= FEWEST_CACHED_IMAGES && files.every((file) => statSync(file).ctimeMs < settled);
  const build = async (): Promise<string> => hashOfEach(files, sha256OfFile);
  // Decoding warns of a cache that cannot be written.
  return (await convertOnce({ files: [], settings: ['image-hash', 1, stamps], isCached, build }, () => {}))
    .meta;
}

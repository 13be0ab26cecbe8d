/** Keeps the cache within its size, by removing what was used longest ago. */
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { parseSize } from '../../recipe/size.ts';
import { quote } from '../wording.ts';
import { dataCacheFolder, digestsFolder, EntryLock, entryFolder, keyInName } from './cache-folder.ts';
import { isInUse } from './entry.ts';

const DEFAULT_SIZE = '20GB';
const DIGESTS_KEPT_MS = 30 * 24 * 3600 * 1000;

export function cacheSizeLimit(): number {
  const stated = process.env.TRAINER_DATA_CACHE_SIZE || DEFAULT_SIZE;
  try {
    return parseSize(stated);
  } catch {
    throw new InputError(`TRAINER_DATA_CACHE_SIZE: ${quote(stated)} is not a size. Write one such as 50GB.`);
  }
}

/** Others change the cache meanwhile, and some of it may be theirs alone: what cannot be tidied is left. */
function attempt<Result>(tidy: () => Result): Result | undefined {
  try {
    return tidy();
  } catch {
    return undefined;
  }
}

function namesIn(folder: string): string[] {
  return attempt(() => readdirSync(folder)) ?? [];
}

function withLock(key: string, work: (lock: EntryLock) => boolean): boolean {
  const lock = attempt(() => EntryLock.take(key));
  if (!lock) return false;
  const isDone = attempt(() => work(lock)) ?? false;
  lock.release();
  return isDone;
}

function measure(key: string): { key: string; bytes: number; usedAt: number } {
  const folder = entryFolder(key);
  const bytes = namesIn(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
  return { key, bytes, usedAt: statSync(folder).mtimeMs };
}

function removeUnused(lock: EntryLock): boolean {
  if (isInUse(lock.folder)) return false;
  lock.clear();
  return true;
}

/** Also removes what killed builders left. An entry that is locked or being read stays, whatever its size. */
export function evictDownTo(limit: number): void {
  const names = namesIn(dataCacheFolder());
  const entries = [];
  for (const name of names) {
    const key = keyInName(name);
    if (key === undefined) continue;
    if (name.includes('.')) withLock(key, () => true);
    else entries.push(attempt(() => measure(key)) ?? { key, bytes: 0, usedAt: 0 });
  }
  let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  for (const { key, bytes } of entries.sort((left, right) => left.usedAt - right.usedAt)) {
    if (total > limit && withLock(key, removeUnused)) total -= bytes;
  }
  for (const name of namesIn(digestsFolder()).filter((name) => /^[0-9a-f]{64}$/.test(name))) {
    const file = join(digestsFolder(), name);
    attempt(() => Date.now() - statSync(file).mtimeMs > DIGESTS_KEPT_MS && rmSync(file));
  }
}

/**
 * The data cache's folder. `rows-<key>/` is an entry, `rows-<key>.partial/` one being built or removed, and `rows-<key>.lock`
 * the right to do either. Nothing with another name is ever touched.
 */
import { closeSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { cacheRoot } from '../../common/addon-cache.ts';
import { claimFile } from '../../common/file-lock.ts';
import { StoreWriteError } from './sink.ts';

export function dataCacheFolder(): string {
  const { TRAINER_DATA_CACHE } = process.env;
  return TRAINER_DATA_CACHE ? resolve(TRAINER_DATA_CACHE) : join(cacheRoot(), 'data');
}

export function digestsFolder(): string {
  return join(dataCacheFolder(), 'digests');
}

export function entryFolder(key: string): string {
  return join(dataCacheFolder(), `rows-${key}`);
}

/** The key of an entry, a partial entry or a lock. */
export function keyInName(name: string): string | undefined {
  return /^rows-([0-9a-f]{64})(\.partial|\.lock)?$/.exec(name)?.[1];
}

export function writingCache<Result>(write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    throw error instanceof StoreWriteError ? error : new StoreWriteError(dataCacheFolder(), error);
  }
}

/** The sole right to build or remove one entry. */
export class EntryLock {
  readonly folder: string;
  readonly partial: string;
  readonly #descriptor: number;

  private constructor(folder: string, descriptor: number) {
    this.folder = folder;
    this.partial = `${folder}.partial`;
    this.#descriptor = descriptor;
  }

  /** Undefined if another has it. */
  static take(key: string): EntryLock | undefined {
    return writingCache(() => {
      mkdirSync(dataCacheFolder(), { recursive: true, mode: 0o700 });
      const claim = claimFile(`${entryFolder(key)}.lock`);
      return 'descriptor' in claim ? new EntryLock(entryFolder(key), claim.descriptor) : undefined;
    });
  }

  /** Removes the entry, which no reader sees half gone, and whatever a killed builder left. */
  clear(): void {
    rmSync(this.partial, { recursive: true, force: true });
    if (existsSync(this.folder)) renameSync(this.folder, this.partial);
    rmSync(this.partial, { recursive: true, force: true });
  }

  release(): void {
    try {
      rmSync(this.partial, { recursive: true, force: true });
      rmSync(`${this.folder}.lock`, { force: true });
    } catch {
      // The next to tidy the cache removes them.
    }
    closeSync(this.#descriptor);
  }
}

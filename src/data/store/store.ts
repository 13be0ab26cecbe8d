/**
 * Converts data once into columns of numbers. Small data is simply held in memory. The rest goes into the
 * cache, where one rank or run builds it while the others wait, and all then read the same files.
 */

import { mkdirSync, statSync } from 'node:fs';
import { endianness } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../common/errors.ts';
import { VERSION } from '../../common/version.ts';
import { choicesIn } from '../../plugins/choice.ts';
import { unreadable } from '../files.ts';
import type { Warn } from '../wording.ts';
import { dataCacheFolder, EntryLock, entryFolder, writingCache } from './cache-folder.ts';
import type { Column, NumberType } from './column.ts';
import { commitEntry, type Entry, finishEntry, openEntry } from './entry.ts';
import { cacheSizeLimit, evictDownTo } from './eviction.ts';
import { digestOfFile, sha256OfText, stampOf } from './file-digest.ts';
import { StoreWriteError } from './sink.ts';
import { StoreWriter } from './writer.ts';

/** Raise it when the layout of an entry changes. */
const STORE_FORMAT = 1;
/** Smaller files are converted in about a second at most. */
const FEWEST_CACHED_BYTES = 2 ** 24;
const LOOK_EVERY_MS = 200;

export interface Conversion<Meta> {
  /** The files it reads. Their content is part of the key, and their paths are not. */
  files: readonly string[];
  /** As JSON, all else that decides the rows: the converter's name and revision, the recipe's keys, the seed. */
  settings: unknown;
  /** Whether it is worth a place in the cache. By default, the size of `files` decides. */
  isCached?: boolean;
  /** Gives a value that JSON can hold. It is called again if the disk fills, and its warnings are kept. */
  build(store: StoreWriter, warn: Warn): Promise<Meta>;
}

export interface Stored<Meta> {
  meta: Meta;
  column<Type extends NumberType = NumberType>(name: string): Column<Type>;
}

interface Note<Meta> {
  meta: Meta;
  warnings: string[];
  /** As the warnings name them. */
  files: readonly string[];
}

function ofEachFile<Value>(files: readonly string[], read: (file: string) => Value): Value[] {
  return files.map((file) => {
    try {
      return read(file);
    } catch (error) {
      throw unreadable(file, error);
    }
  });
}

export function sizeOfFiles(files: readonly string[]): number {
  return ofEachFile(files, (file) => statSync(file).size).reduce((sum, size) => sum + size, 0);
}

async function build<Meta>(conversion: Conversion<Meta>, writer: StoreWriter): Promise<Entry<Note<Meta>>> {
  const warnings = new Set<string>();
  try {
    const meta = await conversion.build(writer, (message) => warnings.add(message));
    return finishEntry(writer, { meta, warnings: [...warnings], files: conversion.files });
  } catch (error) {
    writer.abandon();
    throw error;
  }
}

/** `stamps` are those of the files when they were hashed. */
async function buildInCache<Meta>(
  conversion: Conversion<Meta>,
  lock: EntryLock,
  stamps: string[],
): Promise<Entry<Note<Meta>>> {
  const { files } = conversion;
  const limit = cacheSizeLimit();
  writingCache(() => {
    lock.clear();
    mkdirSync(lock.partial);
  });
  evictDownTo(limit);
  const writer = new StoreWriter(lock.partial);
  const entry = await build(conversion, writer);
  try {
    // Otherwise the rows of one content would be kept under the key of another.
    const changed = ofEachFile(files, stampOf).findIndex((stamp, at) => stamp !== stamps[at]);
    if (changed >= 0)
      throw new InputError(
        `${files[changed]}: changed while it was being read. Run again once it is complete.`,
      );
    writingCache(() => commitEntry(lock, writer, entry));
  } catch (error) {
    writer.abandon();
    throw error;
  }
  evictDownTo(limit);
  return entry;
}

async function throughCache<Meta>(conversion: Conversion<Meta>): Promise<Entry<Note<Meta>>> {
  const { files, settings } = conversion;
  const stamps = ofEachFile(files, stampOf);
  const platform = [STORE_FORMAT, VERSION, endianness(), process.versions.unicode];
  const read = [...files, ...choicesIn(settings).flatMap((reader) => Object.values(reader.files))];
  const key = sha256OfText(JSON.stringify([platform, settings, ofEachFile(read, digestOfFile)]));
  for (; ; await sleep(LOOK_EVERY_MS)) {
    const found = openEntry<Note<Meta>>(entryFolder(key));
    if (found) return found;
    const lock = EntryLock.take(key);
    if (!lock) continue;
    try {
      // The last holder may have finished just after we looked.
      return openEntry<Note<Meta>>(lock.folder) ?? (await buildInCache(conversion, lock, stamps));
    } finally {
      lock.release();
    }
  }
}

async function entryFor<Meta>(conversion: Conversion<Meta>, warn: Warn): Promise<Entry<Note<Meta>>> {
  if (conversion.isCached ?? sizeOfFiles(conversion.files) >= FEWEST_CACHED_BYTES) {
    try {
      return await throughCache(conversion);
    } catch (error) {
      if (!(error instanceof StoreWriteError)) throw error;
      warn(
        `${dataCacheFolder()}: cannot be written (${error.reason}), so the data is converted for this run alone. Set TRAINER_DATA_CACHE to a writable folder with room.`,
      );
    }
  }
  return build(conversion, new StoreWriter());
}

export async function convertOnce<Meta>(conversion: Conversion<Meta>, warn: Warn): Promise<Stored<Meta>> {
  const { note, columns } = await entryFor(conversion, warn);
  const { meta, warnings, files } = note;
  for (const warning of warnings) {
    // The same content may have been converted under another name.
    const at = files.findIndex((file) => warning.startsWith(`${file}:`));
    warn(at < 0 ? warning : conversion.files[at] + warning.slice(files[at].length));
  }
  return {
    meta,
    column<Type extends NumberType>(name: string): Column<Type> {
      const column = columns.get(name);
      if (!column) throw new Error(`No column ${name} was stored.`);
      return column as Column<Type>;
    },
  };
}

/** One entry of the cache: files of bare numbers, and a manifest with their layout and checksums. */
import { closeSync, fstatSync, openSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { tryKernelLock } from '../../common/file-lock.ts';
import { type Bytes, heldIfSmall } from './bytes.ts';
import type { EntryLock } from './cache-folder.ts';
import { Column, type ColumnSource, type NumberType } from './column.ts';
import { digestOfFile, sha256OfText } from './file-digest.ts';
import { mapContent, type StoreWriter } from './writer.ts';

/** The SHA-256 of the second line, then a line of JSON. */
const MANIFEST_FILE = 'manifest';

export interface Entry<Note> {
  note: Note;
  columns: Map<string, Column>;
}

interface StoredFile {
  name: string;
  sha256: string;
}

interface Manifest<Note> {
  note: Note;
  columns: [name: string, source: ColumnSource<NumberType, StoredFile>][];
}

/** On a network file system, removing a file breaks its readers on other hosts, so they say that they are there. */
function markInUse(folder: string, columns: Map<string, Column>): void {
  const readsFiles = [...columns.values()].some(
    ({ isOnDisk, source: { layout } }) =>
      isOnDisk || ('edges' in layout && !(layout.edges instanceof SharedArrayBuffer)),
  );
  if (readsFiles) tryKernelLock(openSync(join(folder, MANIFEST_FILE), 'r'), 'shared');
}

export function isInUse(folder: string): boolean {
  let descriptor: number;
  try {
    descriptor = openSync(join(folder, MANIFEST_FILE), 'r+');
  } catch {
    return false;
  }
  const outcome = tryKernelLock(descriptor, 'exclusive');
  closeSync(descriptor);
  return outcome === 'busy';
}

function markUsedNow(folder: string): void {
  try {
    utimesSync(folder, new Date(), new Date());
  } catch {
    // A read-only cache can still be read.
  }
}

/** Undefined if the entry is absent, unreadable or damaged. */
export function openEntry<Note>(folder: string): Entry<Note> | undefined {
  const opened = new Set<number>();
  const open = ({ name, sha256 }: StoredFile): Bytes => {
    const path = join(folder, name);
    const descriptor = openSync(path, 'r');
    opened.add(descriptor);
    if (digestOfFile(path) !== sha256) throw new Error(`${path} is damaged.`);
    const bytes = heldIfSmall({ descriptor, byteLength: fstatSync(descriptor).size, path });
    if (bytes instanceof SharedArrayBuffer) opened.delete(descriptor);
    return bytes;
  };
  try {
    const [checksum, json] = readFileSync(join(folder, MANIFEST_FILE), 'utf8').split('\n');
    if (checksum !== sha256OfText(json)) return undefined;
    const manifest: Manifest<Note> = JSON.parse(json);
    markUsedNow(folder);
    const columns = new Map(
      manifest.columns.map(([name, source]) => [name, new Column(mapContent(source, open))]),
    );
    markInUse(folder, columns);
    return { note: manifest.note, columns };
  } catch {
    for (const descriptor of opened) closeSync(descriptor);
    return undefined;
  }
}

/** The note goes through JSON whether or not it is kept, so that every run sees the same one. */
export function finishEntry<Note>(writer: StoreWriter, note: Note): Entry<Note> {
  return {
    note: JSON.parse(JSON.stringify(note)),
    columns: new Map([...writer.columns].map(([name, column]) => [name, column.finish()])),
  };
}

/** Nothing is synced: after a power cut the checksums fail, and the entry is built again. */
export function commitEntry<Note>(lock: EntryLock, writer: StoreWriter, entry: Entry<Note>): void {
  const manifest: Manifest<Note> = {
    note: entry.note,
    columns: [...writer.columns].map(([name, { sinks }]) => [
      name,
      mapContent(sinks, ({ path, sha256 }) => ({ name: basename(path as string), sha256 })),
    ]),
  };
  const json = JSON.stringify(manifest);
  writeFileSync(join(lock.partial, MANIFEST_FILE), `${sha256OfText(json)}\n${json}\n`);
  markInUse(lock.partial, entry.columns);
  renameSync(lock.partial, lock.folder);
}

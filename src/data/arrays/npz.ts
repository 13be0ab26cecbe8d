/** An .npz is a zip archive of .npy files. */
import { statSync } from 'node:fs';
import CRC32 from 'crc-32';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { ExpectedError, InputError, messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { readBlocks } from '../files.ts';
import { StoreWriter } from '../store/writer.ts';
import { type ArrayRole, chooseArray } from './array-names.ts';
import { checkExpansion } from './expansion.ts';

const MAX_ENTRIES = 10_000;

export interface Member {
  /** For messages. */
  place: string;
  size: number;
  blocks: AsyncGenerator<Buffer>;
}

function damaged(place: string, error: unknown): ExpectedError {
  if (error instanceof ExpectedError) return error;
  return new InputError(
    `${place}: a damaged .npz (${printable(messageOf(error))}). Fetch or write it again.`,
  );
}

/** A zip archive is read from its end, so a gzipped one is unpacked first. */
async function openZip(file: string, isGzipped: boolean): Promise<ZipFile> {
  const options = { autoClose: false };
  if (!isGzipped) return yauzl.openPromise(file, options);
  const scratch = new StoreWriter();
  const packed = statSync(file).size;
  try {
    const bytes = scratch.column('archive', 'uint8', 1);
    for await (const block of readBlocks(file)) {
      bytes.append(block);
      checkExpansion(file, packed, bytes.size);
    }
    const { values } = bytes.finish().source;
    return await (values instanceof SharedArrayBuffer
      ? yauzl.fromBufferPromise(Buffer.from(values), options)
      : yauzl.fromFdPromise(values.descriptor, options));
  } catch (error) {
    scratch.abandon();
    throw error;
  }
}

async function arraysIn(zip: ZipFile, file: string): Promise<Map<string, Entry>> {
  if (zip.entryCount > MAX_ENTRIES) {
    throw new InputError(
      `${file}: holds ${zip.entryCount} files, and the limit is ${MAX_ENTRIES}. Stack the rows into one array.`,
    );
  }
  const arrays = new Map<string, Entry>();
  for await (const entry of zip.eachEntry()) {
    if (entry.fileName.endsWith('.npy')) arrays.set(entry.fileName.slice(0, -'.npy'.length), entry);
  }
  return arrays;
}

/** yauzl stops an entry that outgrows its stated size, but leaves the checksum to us. */
async function* contentOf(zip: ZipFile, entry: Entry, place: string): AsyncGenerator<Buffer> {
  try {
    let checksum = 0;
    for await (const block of await zip.openReadStreamPromise(entry)) {
      checksum = CRC32.buf(block, checksum);
      yield block;
    }
    if (checksum >>> 0 !== entry.crc32) throw new Error('its checksum is wrong');
  } catch (error) {
    throw damaged(place, error);
  }
}

export async function withMember<Result>(
  file: string,
  isGzipped: boolean,
  wanted: string | ArrayRole,
  use: (member: Member) => Promise<Result>,
): Promise<Result> {
  const refuse = (error: unknown): Promise<never> => Promise.reject(damaged(file, error));
  const zip = await openZip(file, isGzipped).catch(refuse);
  try {
    const arrays = await arraysIn(zip, file).catch(refuse);
    const name = chooseArray(file, [...arrays.keys()], wanted);
    const entry = arrays.get(name) as Entry;
    const place = `${file}:${printable(name)}`;
    checkExpansion(place, Math.min(entry.compressedSize, statSync(file).size), entry.uncompressedSize);
    return await use({ place, size: entry.uncompressedSize, blocks: contentOf(zip, entry, place) });
  } finally {
    zip.close();
  }
}

/** Hashes files, and remembers the hash of a large one for as long as the file system says it is untouched. */
import { createHash } from 'node:crypto';
import { type BigIntStats, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256OfFile } from '../../common/file-hash.ts';
import { digestsFolder } from './cache-folder.ts';

/** A smaller file is hashed in some tens of milliseconds. */
const FEWEST_REMEMBERED_BYTES = 2 ** 25;
/** File times are coarse, so a file written just now may be written again and show the same time. */
export const SETTLED_AFTER_MS = 3000;

export interface DataDigest {
  /** Such as `data.train` or `data.train.labels`. */
  key: string;
  path: string;
  sha256: string;
}

export function sha256OfText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** A program can set a file's modification time back, but not its change time. */
function stampIn({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [dev, ino, size, mtimeNs, ctimeNs].join(' ');
}

export function stampOf(file: string): string {
  return stampIn(statSync(file, { bigint: true }));
}

/** The second half lets a damaged record be told from a sound one. */
function recordOf(stamp: string, sha256: string): string {
  return `${sha256} ${sha256OfText(stamp + sha256)}`;
}

function recall(record: string, stamp: string): string | undefined {
  try {
    const text = readFileSync(record, 'utf8');
    const [sha256] = text.split(' ');
    return text === recordOf(stamp, sha256) ? sha256 : undefined;
  } catch {
    return undefined;
  }
}

function remember(record: string, text: string): void {
  try {
    mkdirSync(dirname(record), { recursive: true, mode: 0o700 });
    writeFileSync(record, text);
  } catch {
    // A cache that cannot be written costs only time.
  }
}

export function digestOfFile(file: string): string {
  const stats = statSync(file, { bigint: true });
  if (stats.size < FEWEST_REMEMBERED_BYTES) return sha256OfFile(file);
  const stamp = `${file} ${stampIn(stats)}`;
  const record = join(digestsFolder(), sha256OfText(file));
  const recalled = recall(record, stamp);
  if (recalled) return recalled;
  const isSettled = Date.now() - Math.max(Number(stats.ctimeMs), Number(stats.mtimeMs)) > SETTLED_AFTER_MS;
  const sha256 = sha256OfFile(file);
  if (isSettled && stampOf(file) === stampIn(stats)) remember(record, recordOf(stamp, sha256));
  return sha256;
}

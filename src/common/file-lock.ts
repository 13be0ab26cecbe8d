/**
 * Locks that are the kernel's, on an open file, so they end with the process however that ends, and they hold
 * between threads, and between containers that share a volume.
 */
import { spawnSync } from 'node:child_process';
import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  statSync,
  writeSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from './errors.ts';

/** Node has no flock(2). flock(1) locks the open file we lend it, and the lock stays with our descriptor. */
export function tryKernelLock(
  descriptor: number,
  kind: 'exclusive' | 'shared',
): 'taken' | 'busy' | 'unsupported' {
  const { status, stderr } = spawnSync('flock', ['-n', kind === 'shared' ? '-s' : '-x', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
  });
  if (status === 0) return 'taken';
  return status === 1 && stderr.length === 0 ? 'busy' : 'unsupported';
}

/** The weaker test, for systems and file systems without flock. */
function isAliveHere(holder: string): boolean {
  const [, pid, host] = /^process (\d+) on (.*)$/.exec(holder) ?? [];
  if (host !== hostname()) return false;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Locks `file`, or tells who has. To let go, remove the file and then close the descriptor. */
export function claimFile(file: string): { descriptor: number } | { holder: string } {
  const descriptor = openSync(file, constants.O_RDWR | constants.O_CREAT);
  let isKept = false;
  try {
    const outcome = tryKernelLock(descriptor, 'exclusive');
    const holder = readFileSync(descriptor, 'utf8').trim();
    if (outcome === 'busy' || (outcome === 'unsupported' && isAliveHere(holder))) return { holder };
    if (statSync(file, { throwIfNoEntry: false })?.ino === fstatSync(descriptor).ino) {
      ftruncateSync(descriptor);
      writeSync(descriptor, `process ${process.pid} on ${hostname()}\n`, 0);
      isKept = true;
      return { descriptor };
    }
  } finally {
    if (!isKept) closeSync(descriptor);
  }
  // The holder removed the file between our opening and our locking it.
  return claimFile(file);
}

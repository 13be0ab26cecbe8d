/** The native half of the shared-memory transport. */
import { join } from 'node:path';
import { type AddonSpec, loadAddon } from '../../common/addon-build.ts';
import { missingRequirements } from '../../common/addon-toolchain.ts';
import { packageRoot } from '../../common/version.ts';
import type { MemoryTools } from './tools.ts';

export const SHARED_MEMORY_ADDON: AddonSpec = {
  name: 'shared-memory',
  sourceFolder: join(packageRoot, 'src/distributed/shared-memory/addon'),
  outsideHeaders: ['half.h', 'lanes.h'].map((name) => join(packageRoot, 'src/engine/native/addon', name)),
  flags: ['-fopenmp-simd'],
  openmp: false,
};

export interface SharedMemoryAddon extends MemoryTools {
  /** A descriptor of a file that is in no folder. Only Linux has them. */
  createMemoryFile?(name: string): number;
  /** Unmapped when it is collected. */
  map(file: number, bytes: number): ArrayBuffer;
  /** Locks one byte, until this process closes the file or ends. */
  lock(file: number, byte: number): void;
  isLockedByAnother(file: number, byte: number): boolean;
  /** Has Linux kill this process when its parent ends. */
  dieWithParent?(): void;
}

let loading: Promise<SharedMemoryAddon> | undefined;

export function loadSharedMemoryAddon(onCompile?: () => void): Promise<SharedMemoryAddon> {
  loading ??= loadAddon<SharedMemoryAddon>(SHARED_MEMORY_ADDON, onCompile);
  return loading;
}

/** Undefined where there is no compiler and no earlier build. A build that fails is still an error. */
export async function findSharedMemoryAddon(onCompile?: () => void): Promise<SharedMemoryAddon | undefined> {
  try {
    return await loadSharedMemoryAddon(onCompile);
  } catch (error) {
    if (missingRequirements(SHARED_MEMORY_ADDON).includes('compiler')) return undefined;
    throw error;
  }
}

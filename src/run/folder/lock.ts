/** One writer to a folder. */
import { closeSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writing } from '../../checkpoint/durable.ts';
import { InputError } from '../../common/errors.ts';
import { claimFile } from '../../common/file-lock.ts';

export const LOCK_FILE = '.lock';

export interface FolderLock {
  /** `folder` is where the locked folder is now, if it was moved. */
  release(folder?: string): void;
}

export function lockFolder(folder: string): FolderLock {
  const claim = writing(folder, () => claimFile(join(folder, LOCK_FILE)));
  if ('holder' in claim) {
    throw new InputError(
      `${folder}: another run is writing here (${claim.holder || 'just starting'}). Wait for it, or choose another --output.`,
    );
  }
  let isHeld = true;
  return {
    release(movedTo = folder): void {
      if (!isHeld) return;
      isHeld = false;
      rmSync(join(movedTo, LOCK_FILE), { force: true });
      closeSync(claim.descriptor);
    },
  };
}

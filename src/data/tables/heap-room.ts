import { getHeapStatistics } from 'node:v8';
import { InputError } from '../../common/errors.ts';

/** Refuses what would end the process for want of heap. `mend` is the other way out. */
export function checkHeapRoom(file: string, moreBytes: number, mend: string): void {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  const needed = used + moreBytes;
  if (needed <= limit) return;
  throw new InputError(
    `${file}: too large for Node's heap. ${mend}, or set ` +
      `NODE_OPTIONS=--max-old-space-size=${Math.ceil((1.25 * needed) / 2 ** 20)}.`,
  );
}

import { InputError } from '../../common/errors.ts';

/** Blank or sparse arrays do shrink a thousandfold, so a small result is taken whatever the ratio. */
const ALWAYS_UNPACKED_BYTES = 2 ** 30;
const MAX_RATIO = 200;

/** Keeps a small compressed file from filling the disk. */
export function checkExpansion(place: string, packed: number, unpacked: number): void {
  if (unpacked <= Math.max(ALWAYS_UNPACKED_BYTES, MAX_RATIO * packed)) return;
  throw new InputError(
    `${place}: ${packed} bytes would unpack to over 1 GiB, and over ${MAX_RATIO} times their size. ` +
      'If that is right, save the array without compression.',
  );
}

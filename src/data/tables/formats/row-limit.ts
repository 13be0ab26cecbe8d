import { InputError } from '../../../common/errors.ts';

/** In characters. A row is held whole, so a file with no end to its rows must not be. */
export const LONGEST_ROW = 32_000_000;

export function checkRowLength({ length }: string, place: string): void {
  if (length > LONGEST_ROW) {
    throw new InputError(`${place}: over the limit of 32 million characters for a row. Check data.format.`);
  }
}

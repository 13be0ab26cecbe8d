/** A tokenizer.json is slow, so what it gives is cached from far less text than other data is. */
import type { TextEncoding } from '../preprocessing.ts';
import { sizeOfFiles } from '../store/store.ts';

/** Raise it when an upgrade of the library changes any id. */
export const TOKENIZER_REVISION = 2;
/** Less text is tokenised about as fast as it is looked up. */
const FEWEST_CACHED_BYTES = 50_000;

/** Undefined leaves it to the store. */
export function isWorthCaching(files: string[], { tokenizer }: TextEncoding): boolean | undefined {
  return typeof tokenizer === 'string' ? undefined : sizeOfFiles(files) >= FEWEST_CACHED_BYTES;
}

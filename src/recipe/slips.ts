/** Values that are written as another language or tool would have them. Each function gives a sentence to append. */
import type { ScalarNode } from './yaml/tree.ts';

const NUMBER_LIKE = /^[-+]?\d[\d.,' ]*(e[-+]?\d+)? ?%?$/i;
const PLAIN_DIGITS = ' Write a number with a decimal point and no thousands separator, as in 0.25 or 10000.';

/** Meant as a number, in whatever spelling. */
export function looksNumeric(text: string): boolean {
  return NUMBER_LIKE.test(text);
}

/** A number to YAML, and a thousand times more to its writer: `10.000`, and the `024` of `[1,024]`. */
export function thousandsSlip({ text, place }: ScalarNode, isWhole: boolean): string | undefined {
  const before = place.source.text.slice(Math.max(0, place.offset - 2), place.offset);
  const isGroup = /^0\d\d$/.test(text) && /^\d,$/.test(before);
  return isGroup || (isWhole && /^[1-9]\d{0,2}\.000$/.test(text)) ? PLAIN_DIGITS : undefined;
}

/** Any word could name a file, but these are meant to switch the key on or off. */
export function switchSlip(text: string): string | undefined {
  if (!/^(none|nil|true|false|yes|no|on|off)$/i.test(text)) return undefined;
  return ` For the default write null, and for a file of this name ./${text}.`;
}

/** For a value that does not fit its key. */
export function slipHint(text: string, takesList: boolean): string | undefined {
  if (/^(none|nil)$/i.test(text)) return ' For the default, write null.';
  if (/^[\w-]+[:=]\S|^[\w-]+ = /.test(text)) return ' A key is followed by a colon and a space.';
  if (takesList && text.includes(', ')) return ' A list stands in square brackets.';
  if (looksNumeric(text) && text.endsWith('%')) return ' Write a share as a fraction, such as 0.1.';
  return looksNumeric(text) && /[,' ]|\..*\./.test(text) ? PLAIN_DIGITS : undefined;
}

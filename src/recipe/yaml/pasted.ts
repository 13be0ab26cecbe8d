/** What web pages and word processors do to text. Whatever stands in straight quotes is left as it is. */

const INVISIBLE = '\u200b\u2060\ufeff';
const ODD_SPACES = '\u00a0\u2000-\u200a\u202f\u205f\u3000';
const OPENING_QUOTES = '“”„‘’‚';
const CLOSING_QUOTES = '“”‘’';

const QUOTED = /(?<=^|[\s:,[{])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')/;
const QUOTED_OR_GAP = new RegExp(`${QUOTED.source}|([ \t${INVISIBLE}${ODD_SPACES}]+)`, 'gm');
const ODD_CHARACTER = new RegExp(`[${INVISIBLE}${ODD_SPACES}]`);
const INVISIBLE_CHARACTERS = new RegExp(`[${INVISIBLE}]`, 'g');

/** Odd spaces become plain ones, except between two words: a column may be called "prix\u00a0€". */
export function withPlainSpaces(text: string): string {
  if (!ODD_CHARACTER.test(text)) return text;
  return text.replace(QUOTED_OR_GAP, (found: string, gap: string | undefined, at: number): string => {
    if (gap === undefined) return found;
    const [before, after] = [text[at - 1] ?? '\n', text[at + gap.length] ?? '\n'];
    if (!'\n:,-[]{}"\''.includes(before) && !'\n:,#]}'.includes(after)) return gap;
    return gap.replace(INVISIBLE_CHARACTERS, '').replace(/[^\t]/g, ' ');
  });
}

const CURLY_QUOTED = new RegExp(`^[${OPENING_QUOTES}]([^“”]*)[${CLOSING_QUOTES}]$`);
const CURLY_UNCLOSED = new RegExp(`^[“„‘][^${CLOSING_QUOTES}]*$`);

/** What an unquoted value holds between typographic quotes, if it stands in them. */
export function insideCurlyQuotes(text: string): string | undefined {
  return CURLY_QUOTED.exec(text)?.[1];
}

/** YAML does not know them for quotes, so a comma or a # between them ends the value early. */
export function hasUnclosedCurlyQuote(text: string): boolean {
  return CURLY_UNCLOSED.test(text);
}

/** Written without quotes, `text` might be mended into another. */
export function looksPasted(text: string): boolean {
  return ODD_CHARACTER.test(text) || OPENING_QUOTES.includes(text[0]);
}

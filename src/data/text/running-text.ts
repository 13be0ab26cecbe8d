/** Text of any length as a stream of pieces, cut only where that changes no token. */
import { readTextPieces } from '../decode.ts';
import type { TextEncoding } from '../preprocessing.ts';
import type { Warn } from '../wording.ts';
import type { Tokens } from './tokenizer.ts';

type Pieces = AsyncIterable<string>;
type Tokenizer = TextEncoding['tokenizer'];

const INSIDE_CHARACTER = /[\udc00-\udfff]/;
const INSIDE_WORD = /[\p{L}\p{M}\p{N}_'’\udc00-\udfff\ud800-\udbff]/u;
/** A tokenizer.json needs far more memory than its text, so it is given about this many characters at a time. */
const PIECE_LENGTH = 2 ** 15;
/** How much further a piece may go in search of a line's start. */
const LONGEST_OVERRUN = 2 ** 13;

/** The files' texts in order, each starting on a line of its own. */
export async function* joinedText(files: string[], encoding: string | undefined, warn: Warn): Pieces {
  let endsLine = true;
  for (const file of files) {
    if (!endsLine) yield '\n';
    endsLine = true;
    for await (const piece of readTextPieces(file, encoding, warn)) {
      if (piece !== '') endsLine = piece.endsWith('\n');
      yield piece;
    }
  }
}

/** The last place up to `place` that is not inside a character, nor inside a word that is a token. */
function boundaryBefore(text: string, place: number, tokenizer: Tokenizer): number {
  const continues = tokenizer === 'words' ? INSIDE_WORD : INSIDE_CHARACTER;
  let cut = place;
  while (cut > 0 && continues.test(text.charAt(cut))) cut--;
  return cut;
}

/** Every piece but the first starts at such a boundary. */
export async function* atBoundaries(pieces: Pieces, tokenizer: Tokenizer): Pieces {
  let held = '';
  for await (const piece of pieces) {
    const cut = boundaryBefore(piece, piece.length - 1, tokenizer);
    if (cut > 0) {
      yield held + piece.slice(0, cut);
      held = '';
    }
    held += piece.slice(Math.max(cut, 0));
  }
  yield held;
}

/** Where the last `fraction` of the text starts. `open` gives the text `atBoundaries`. */
export async function tailStart(open: () => Pieces, fraction: number, tokenizer: Tokenizer): Promise<number> {
  let length = 0;
  for await (const piece of open()) length += piece.length;
  const place = Math.floor(length * (1 - fraction));
  let start = 0;
  for await (const piece of open()) {
    if (place < start + piece.length) return start + boundaryBefore(piece, place - start, tokenizer);
    start += piece.length;
  }
  return start;
}

/** The characters `[from, to)`. */
export async function* partOf(pieces: Pieces, from: number, to: number): Pieces {
  let start = 0;
  for await (const piece of pieces) {
    if (start + piece.length > from) yield piece.slice(Math.max(from - start, 0), to - start);
    start += piece.length;
    if (start >= to) return;
  }
}

/** Before a line that starts with no space; or, in a text without lines, before the space that leads a word. */
function endOfPiece(text: string): number {
  const overrun = text.slice(PIECE_LENGTH, PIECE_LENGTH + LONGEST_OVERRUN);
  for (const before of [/\n(?=\S)/, /\S(?= \S)/]) {
    const at = overrun.search(before);
    if (at >= 0) return PIECE_LENGTH + at + 1;
  }
  return boundaryBefore(text, PIECE_LENGTH, 'characters');
}

/** Pieces for a tokenizer.json. The cuts follow from the text alone, not from how its files were saved. */
export async function* inLongPieces(pieces: Pieces): Pieces {
  let held = '';
  for await (const piece of pieces) {
    held += piece;
    while (held.length >= PIECE_LENGTH + LONGEST_OVERRUN) {
      const end = endOfPiece(held);
      yield held.slice(0, end);
      held = held.slice(end);
    }
  }
  const lineEnd = held.slice(PIECE_LENGTH).search(/\n(?=\S)/);
  const end = lineEnd < 0 ? held.length : PIECE_LENGTH + lineEnd + 1;
  yield* [held.slice(0, end), held.slice(end)].filter((piece) => piece !== '');
}

/** Tokenises one piece after another, without what a tokenizer.json adds at a text's start, such as Llama 2's space. */
export function continuing(tokenize: (text: string) => Tokens): (piece: string) => Tokens {
  let lastCharacter = '';
  return (piece) => {
    const [given, tokens] = [tokenize(lastCharacter), tokenize(lastCharacter + piece)];
    lastCharacter = [...piece.slice(-2)].at(-1) ?? '';
    return given.every((id, at) => id === tokens[at]) ? tokens.subarray(given.length) : tokenize(piece);
  };
}

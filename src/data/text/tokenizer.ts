import { InputError } from '../../common/errors.ts';
import type { BuiltInTokenizer } from '../../recipe/sections/data.ts';
import { joinArrays } from '../join-arrays.ts';
import { type Preprocessing, type TextEncoding, vocabularySize } from '../preprocessing.ts';
import { mostFrequent, tally } from '../statistics.ts';
import type { Warn } from '../wording.ts';
import { openTokenizer } from './tokenizer-file.ts';

export type Tokens = Uint8Array | Uint16Array | Int32Array;

/** A word with its inner apostrophes, a line break, or any other single mark. Spaces only separate. */
const WORD = /[\p{L}\p{M}\p{N}_]+(?:['’][\p{L}\p{M}\p{N}_]+)*|\n|\S/gu;

function* wordsOf(text: string): Generator<string> {
  for (const [word] of text.matchAll(WORD)) yield word;
}

function piecesOf(text: string, kind: BuiltInTokenizer): Iterable<string> {
  return kind === 'words' ? wordsOf(text) : text;
}

/** The most that a Map holds. */
const MOST_DIFFERENT_WORDS = 2 ** 24;

/** `limit` counts the unknown token too. */
export async function fitVocabulary(
  texts: AsyncIterable<string>,
  kind: 'characters' | 'words',
  limit: number,
): Promise<string[]> {
  const counts = new Map<string, number>();
  for await (const text of texts) {
    for (const [piece, count] of tally(piecesOf(text, kind))) {
      const before = counts.get(piece);
      if (before === undefined && counts.size === MOST_DIFFERENT_WORDS) {
        throw new InputError(
          `data.train: over the limit of ${MOST_DIFFERENT_WORDS} different words. Set data.tokenizer to bytes, or to a tokenizer.json.`,
        );
      }
      // A slice of a string would keep all of that string in memory.
      counts.set(before === undefined ? structuredClone(piece) : piece, (before ?? 0) + count);
    }
  }
  return mostFrequent(counts, limit - 1);
}

const idsByVocabulary = new WeakMap<string[], Map<string, number>>();

/** The text's own tokens, with no special ones around them. */
export function createTokenizer({ tokenizer, vocabulary }: TextEncoding): (text: string) => Tokens {
  if (typeof tokenizer === 'object') return openTokenizer(tokenizer).tokenize;
  if (tokenizer === 'bytes') return (text) => new TextEncoder().encode(text);
  const ids = idsByVocabulary.get(vocabulary) ?? new Map(vocabulary.map((piece, id) => [piece, id]));
  idsByVocabulary.set(vocabulary, ids);
  const unknown = vocabulary.length;
  return (text) => {
    const tokens = new (unknown < 2 ** 16 ? Uint16Array : Int32Array)(text.length);
    let count = 0;
    for (const piece of piecesOf(text, tokenizer)) tokens[count++] = ids.get(piece) ?? unknown;
    return tokens.slice(0, count);
  };
}

/** Refuses an id that the model has no place for. The tokenizer is not loaded until there is a text. */
export function checkedTokenizer(input: TextEncoding): (text: string) => Tokens {
  if (typeof input.tokenizer === 'string') return createTokenizer(input);
  const size = vocabularySize(input);
  return (text) => {
    const tokens = createTokenizer(input)(text);
    const stray = tokens.find((id) => id >= size);
    if (stray === undefined) return tokens;
    throw new InputError(
      `The tokenizer gives the id ${stray}, but the model has only ${size} tokens. Use the tokenizer.json that belongs to the model.`,
    );
  };
}

/** What the tokenizer puts before every text, such as Llama's `<s>`. */
export function openingTokens({ tokenizer }: TextEncoding): number[] {
  return typeof tokenizer === 'object' ? openTokenizer(tokenizer).opening : [];
}

export function joinTokens(parts: ArrayLike<number>[]): Int32Array {
  return joinArrays(parts, Int32Array);
}

/** Counts the tokens outside a fitted vocabulary. */
export class UnknownTokens {
  readonly #id: number | undefined;
  #unknown = 0;
  #total = 0;

  constructor({ tokenizer, vocabulary }: TextEncoding) {
    this.#id = tokenizer === 'characters' || tokenizer === 'words' ? vocabulary.length : undefined;
  }

  count(tokens: Tokens): void {
    if (this.#id === undefined) return;
    this.#total += tokens.length;
    for (let at = 0; at < tokens.length; at++) if (tokens[at] === this.#id) this.#unknown++;
  }

  warn(place: string, warn: Warn): void {
    if (this.#unknown > 0)
      warn(
        `${place}: ${this.#unknown} of ${this.#total} tokens are outside the vocabulary, and read as <unk>.`,
      );
  }
}

function textEncodingOf({ input }: Preprocessing): TextEncoding {
  if (input.kind !== 'text') throw new Error('Only text has tokens.');
  return input;
}

/** One token as text. A byte that is only part of a character reads `<0xC3>`, and the unknown token `<unk>`. */
export function decodeToken(preprocessing: Preprocessing, id: number): string {
  const { tokenizer, vocabulary, endOfText } = textEncodingOf(preprocessing);
  const otherwise = endOfText?.includes(id) ? '<|endoftext|>' : '<unk>';
  if (typeof tokenizer === 'object') return openTokenizer(tokenizer).decode([id]) || otherwise;
  if (tokenizer !== 'bytes' || id > 0xff) return vocabulary[id] ?? otherwise;
  return id < 0x80 ? String.fromCharCode(id) : `<0x${id.toString(16).toUpperCase()}>`;
}

export interface TextCodec {
  /** What `encode` puts before every text. */
  opening: readonly number[];
  /** A prompt's tokens, opened as the training texts were and left open at the end. */
  encode(text: string): number[];
  /** Leaves out the opening and end-of-text tokens. */
  decode(ids: ArrayLike<number>): string;
  /** Empty if the model never learned to stop. */
  endOfText: number[];
}

export function textCodec(preprocessing: Preprocessing): TextCodec {
  const input = textEncodingOf(preprocessing);
  const { tokenizer, endOfText = [] } = input;
  const tokenize = createTokenizer(input);
  const opening = openingTokens(input);
  return {
    endOfText,
    opening,
    encode: (text) => [...opening, ...tokenize(text.normalize())],
    decode(ids) {
      const shown = Array.from(ids).filter((id) => !endOfText.includes(id) && !opening.includes(id));
      if (typeof tokenizer === 'object') return openTokenizer(tokenizer).decode(shown);
      if (tokenizer === 'bytes') return Buffer.from(shown).toString();
      const pieces = shown.map((id) => decodeToken(preprocessing, id));
      return tokenizer === 'words' ? pieces.join(' ').replace(/ ?\n ?/g, '\n') : pieces.join('');
    },
  };
}

import type { BuiltInTokenizer } from '../../recipe/sections/data.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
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

function* piecesOfAll(texts: string[], kind: BuiltInTokenizer): Generator<string> {
  for (const text of texts) yield* piecesOf(text, kind);
}

/** `limit` counts the unknown token too. */
export function fitVocabulary(texts: string[], kind: BuiltInTokenizer, limit: number): string[] {
  return kind === 'bytes' ? [] : mostFrequent(tally(piecesOfAll(texts, kind)), limit - 1);
}

/** The text's own tokens, with no special ones around them. */
export function createTokenizer({ tokenizer, vocabulary }: TextEncoding): (text: string) => Tokens {
  if (typeof tokenizer === 'object') return openTokenizer(tokenizer).tokenize;
  if (tokenizer === 'bytes') return (text) => new TextEncoder().encode(text);
  const ids = new Map(vocabulary.map((piece, id) => [piece, id]));
  const unknown = vocabulary.length;
  return (text) => {
    const tokens = new (unknown < 2 ** 16 ? Uint16Array : Int32Array)(text.length);
    let count = 0;
    for (const piece of piecesOf(text, tokenizer)) tokens[count++] = ids.get(piece) ?? unknown;
    return tokens.slice(0, count);
  };
}

/** What the tokenizer puts before every text, such as Llama's `<s>`. */
export function openingTokens({ tokenizer }: TextEncoding): number[] {
  return typeof tokenizer === 'object' ? openTokenizer(tokenizer).opening : [];
}

export function joinTokens(parts: ArrayLike<number>[]): Int32Array {
  const joined = new Int32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

export function warnOfUnknown(texts: Tokens[], encoding: TextEncoding, place: string, warn: Warn): void {
  if (encoding.tokenizer !== 'characters' && encoding.tokenizer !== 'words') return;
  let unknown = 0;
  let total = 0;
  for (const tokens of texts) {
    total += tokens.length;
    for (let at = 0; at < tokens.length; at++) if (tokens[at] === encoding.vocabulary.length) unknown++;
  }
  if (unknown > 0)
    warn(`${place}: ${unknown} of ${total} tokens are outside the vocabulary, and read as <unk>.`);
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

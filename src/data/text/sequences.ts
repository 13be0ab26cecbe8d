/** Texts as whole inputs: truncated, set among their special tokens, and padded a batch at a time. */
import { InputError } from '../../common/errors.ts';
import type { Inputs } from '../dataset.ts';
import type { TextEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { Occurrences } from '../tables/occurrences.ts';
import type { Warn } from '../wording.ts';
import { checkedTokenizer, joinTokens, type Tokens } from './tokenizer.ts';
import { type FramePart, openTokenizer } from './tokenizer-file.ts';

export interface Sequence {
  ids: Tokens;
  /** For pairs only. */
  types?: Int32Array;
}

/** Pads on the right with id 0, to the longest row. */
export function padded(sequences: Sequence[]): Inputs {
  const lengths = sequences.map(({ ids }) => ids.length);
  const longest = lengths.reduce((most, length) => Math.max(most, length), 0);
  const values = new Int32Array(sequences.length * longest);
  const tokenTypes = sequences[0]?.types && new Int32Array(values.length);
  sequences.forEach(({ ids, types = [] }, at) => {
    values.set(ids, at * longest);
    tokenTypes?.set(types, at * longest);
  });
  return { values, shape: [sequences.length, longest], lengths, ...(tokenTypes && { tokenTypes }) };
}

export function sequenceRows(sequences: Sequence[]): InputRows {
  return {
    size: sequences.length,
    inputs: (rows) => padded(Array.from(rows, (row) => sequences[row])),
    lengthOf: (row) => sequences[row].ids.length,
  };
}

/** Counts the texts that were too long. */
export class Cuts {
  readonly #maxLength: number;
  readonly #cut = new Occurrences();
  #total = 0;

  constructor(maxLength: number) {
    this.#maxLength = maxLength;
  }

  count(isCut: boolean, place: () => string): void {
    this.#total++;
    if (isCut) this.#cut.add(place);
  }

  warn(warn: Warn): void {
    const { first, count } = this.#cut;
    if (count === 0) return;
    warn(
      `${first}: cut to data.max_length (${this.#maxLength} tokens), as are ${count} of ${this.#total} texts.`,
    );
  }
}

/** How much of each text fits in `room`. The longer of a pair gives way first, and keeps an odd last place. */
function keptLengths([first, second]: number[], room: number): number[] {
  if (second === undefined) return [Math.min(first, room)];
  const shorter = Math.min(first, second, Math.floor(room / 2));
  const longer = Math.min(Math.max(first, second), room - shorter);
  return first > second ? [longer, shorter] : [shorter, longer];
}

function assemble(frame: FramePart[], texts: Tokens[]): Sequence {
  const parts = frame.map((part) => ('id' in part ? [part.id] : texts[part.text]));
  const ids = joinTokens(parts);
  if (texts.length === 1) return { ids };
  return { ids, types: joinTokens(parts.map(({ length }, at) => Array(length).fill(frame[at].type))) };
}

/** A built-in tokenizer ends each text with a token of its own, so that even an empty one has a token. */
function frameOf({ tokenizer, endOfText = [] }: TextEncoding, texts: number): FramePart[] {
  if (typeof tokenizer === 'object') return openTokenizer(tokenizer).frame(texts);
  return Array.from({ length: texts }, (_, text) => [
    { type: text, text },
    ...endOfText.map((id) => ({ type: text, id })),
  ]).flat();
}

/** Encodes a row of one text, or of two for pairs. */
export function sequenceEncoder(
  textsInRow: number,
  input: TextEncoding,
  cuts: Cuts,
): (row: string[], place: () => string) => Sequence {
  const { maxLength } = input;
  const frame = frameOf(input, textsInRow);
  const room = maxLength - (frame.length - textsInRow);
  if (room < textsInRow) {
    throw new InputError(
      `data.max_length (${maxLength}) leaves no room beside the special tokens. Raise it to ${frame.length} or more.`,
    );
  }
  const tokenize = checkedTokenizer(input);
  return (row, place) => {
    const texts = row.map((text) => tokenize(text));
    const kept = keptLengths(
      texts.map(({ length }) => length),
      room,
    );
    cuts.count(
      texts.some(({ length }, at) => length > kept[at]),
      place,
    );
    const sequence = assemble(
      frame,
      texts.map((tokens, at) => tokens.subarray(0, kept[at])),
    );
    if (sequence.ids.length > 0) return sequence;
    throw new InputError(`${place()}: this text has no tokens. Fill it in, or remove the row.`);
  };
}

/** `columns` holds one list of texts, or two for pairs. */
export function encodeSequences(
  columns: string[][],
  input: TextEncoding,
  placeOf: (row: number) => string,
  warn: Warn,
): Sequence[] {
  const cuts = new Cuts(input.maxLength);
  const encode = sequenceEncoder(columns.length, input, cuts);
  const sequences = columns[0].map((_, row) =>
    encode(
      columns.map((texts) => texts[row]),
      () => placeOf(row),
    ),
  );
  cuts.warn(warn);
  return sequences;
}

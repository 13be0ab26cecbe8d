/** Texts as whole inputs: truncated, set among their special tokens, and padded a batch at a time. */
import { InputError } from '../../common/errors.ts';
import type { Inputs } from '../dataset.ts';
import type { TextEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import type { Warn } from '../wording.ts';
import { tokenizeAll } from './token-cache.ts';
import { joinTokens, type Tokens } from './tokenizer.ts';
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

/** `columns` holds one list of texts, or two for pairs. */
export function encodeSequences(
  columns: string[][],
  input: TextEncoding,
  placeOf: (row: number) => string,
  warn: Warn,
): Sequence[] {
  const { tokenizer, maxLength } = input;
  if (typeof tokenizer === 'string') throw new InputError('Text columns need a model with a tokenizer.json.');
  const frame = openTokenizer(tokenizer).frame(columns.length);
  const room = maxLength - (frame.length - columns.length);
  if (room < columns.length) {
    throw new InputError(
      `data.max_length (${maxLength}) leaves no room beside the special tokens. Raise it to ${frame.length} or more.`,
    );
  }
  const tokenized = columns.map((texts) => tokenizeAll(texts, input));
  const cut: number[] = [];
  const sequences = columns[0].map((_, row) => {
    const texts = tokenized.map((column) => column[row]);
    const kept = keptLengths(
      texts.map(({ length }) => length),
      room,
    );
    if (texts.some(({ length }, at) => length > kept[at])) cut.push(row);
    const sequence = assemble(
      frame,
      texts.map((tokens, at) => tokens.subarray(0, kept[at])),
    );
    if (sequence.ids.length > 0) return sequence;
    throw new InputError(`${placeOf(row)}: this text has no tokens. Fill it in, or remove the row.`);
  });
  warnOfCuts(cut, sequences.length, maxLength, placeOf, warn);
  return sequences;
}

export function warnOfCuts(
  cut: number[],
  total: number,
  maxLength: number,
  placeOf: (row: number) => string,
  warn: Warn,
): void {
  if (cut.length === 0) return;
  warn(
    `${placeOf(cut[0])}: cut to data.max_length (${maxLength} tokens), as are ${cut.length} of ${total} texts.`,
  );
}

/** JSON text to values that know where they came from, without holding the whole file. */
import { InputError, messageOf } from '../../../common/errors.ts';
import { printable } from '../../../common/printable.ts';
import { advance, START, type TextPlace } from '../../text-place.ts';
import { checkRowLength } from './row-limit.ts';

export interface JsonValue {
  value: unknown;
  place: TextPlace;
}

export const ONE_A_LINE = 'JSONL has one whole {...} object a line.';
export const MEND_JSON = 'Correct it, or export the file again.';

/** Python writes these, which JSON lacks. Each stand-in has as many characters, so that places stay true. */
const STAND_INS: Record<string, string> = { NaN: '"" ', Infinity: '1e999999' };
const STRING_OR_CONSTANT = /"[^"\\]*(?:\\.[^"\\]*)*"|\b(?:NaN|Infinity)\b/g;

function withStandIns(text: string): string {
  return /NaN|Infinity/.test(text)
    ? text.replace(STRING_OR_CONSTANT, (found) => STAND_INS[found] ?? found)
    : text;
}

export function parseJson(text: string, file: string, start: TextPlace, mend: string): unknown {
  try {
    return JSON.parse(withStandIns(text));
  } catch (error) {
    const position = Number(
      /at position (\d+)/.exec(messageOf(error))?.[1] ?? Math.max(text.search(/\S/), 0),
    );
    const { line, column } = advance(start, text.slice(0, position));
    const cause = messageOf(error)
      .replace(/( in JSON)? at position.*| is not valid JSON$/s, '')
      .replace(/\s+/g, ' ');
    throw new InputError(`${file}:${line}:${column}: not valid JSON (${printable(cause)}). ${mend}`);
  }
}

/** A value a line. */
export async function* jsonLines(file: string, texts: AsyncIterable<string>): AsyncGenerator<JsonValue[]> {
  let line = 0;
  const valuesOf = (lines: string[]): JsonValue[] =>
    lines.flatMap((text) => {
      const place = { line: ++line, column: 1 };
      // Files that were joined end to end keep their byte-order marks.
      return text.trim() === ''
        ? []
        : { value: parseJson(text.replace(/^\ufeff/, ''), file, place, ONE_A_LINE), place };
    });
  // One text behind, so that a small file is one piece whether or not its last line ends.
  let lines = [''];
  for await (const text of texts) {
    const unfinished = lines.pop() ?? '';
    if (lines.length > 0) yield valuesOf(lines);
    checkRowLength(unfinished, `${file}:${line + 1}:1`);
    lines = (unfinished + text).split('\n');
  }
  yield valuesOf(lines);
}

/** Finds the brackets of an outermost list and the commas between its items. JSON.parse does the rest. */
class ListScanner {
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  *boundsIn(text: string): Generator<number> {
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (this.#isEscaped) this.#isEscaped = false;
      else if (character === '"') this.#isInString = !this.#isInString;
      else if (this.#isInString) this.#isEscaped = character === '\\';
      else if (this.#isBound(character)) yield at;
    }
  }

  #isBound(character: string): boolean {
    if (character === '[' || character === '{') return this.#depth++ === 0;
    if (character === ']' || character === '}') return --this.#depth === 0;
    return character === ',' && this.#depth === 1;
  }
}

/** The items of a text that starts with `[`. */
export async function* jsonItems(file: string, texts: AsyncIterable<string>): AsyncGenerator<JsonValue[]> {
  const scanner = new ListScanner();
  let lastBound = '';
  let held = '';
  let start = START;
  const placeOfHeld = (): TextPlace => advance(start, held.slice(0, held.length - held.trimStart().length));
  const fault = (problem: string): InputError => {
    const { line, column } = placeOfHeld();
    return new InputError(`${file}:${line}:${column}: not valid JSON (${problem}). ${MEND_JSON}`);
  };
  for await (const text of texts) {
    const items: JsonValue[] = [];
    let from = 0;
    for (const at of scanner.boundsIn(text)) {
      held += text.slice(from, at);
      if (lastBound === ']') throw fault('more follows the end of the list');
      if (text[at] === '}') throw fault('a } closes the list');
      const isItem = lastBound !== '' && (text[at] === ',' || held.trim() !== '');
      if (isItem) items.push({ value: parseJson(held, file, start, MEND_JSON), place: placeOfHeld() });
      lastBound = text[at];
      start = advance(start, held + lastBound);
      held = '';
      from = at + 1;
    }
    held += text.slice(from);
    checkRowLength(held, `${file}:${start.line}:${start.column}`);
    yield items;
  }
  if (lastBound !== ']') throw fault('the file ends before the list does');
  if (held.trim() !== '') throw fault('more follows the end of the list');
}

import { closest, distance } from 'fastest-levenshtein';
import { printable } from '../common/printable.ts';
import type { Place } from './yaml/source.ts';

/**
 * - `invalid`: wrong wherever it stands.
 * - `incomplete`, `conflict`: a missing key or a clash between keys, which an extending file can still mend.
 * - `unset-path`: a path names an environment variable that is not set here.
 */
export type Cause = 'invalid' | 'incomplete' | 'conflict' | 'unset-path';

export interface Fault {
  place: Place;
  message: string;
  cause: Cause;
}

export interface Diagnostic {
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  message: string;
  sourceLine: string;
}

const EXCERPT_WIDTH = 160;
const MAX_SHOWN = 100;

export function invalid(place: Place, message: string): Fault {
  return { place, message, cause: 'invalid' };
}

export function diagnose(
  place: Place,
  message: string,
  severity: Diagnostic['severity'] = 'error',
): Diagnostic {
  const { name, text } = place.source;
  const lines = text.slice(0, place.offset).split('\n');
  const before = lines[lines.length - 1];
  const sourceLine = before + text.slice(place.offset).split('\n', 1)[0];
  return { severity, file: name, line: lines.length, column: before.length + 1, message, sourceLine };
}

/** Each file's faults in reading order. A file that is no recipe at all can have thousands, hence the cap. */
export function inReadingOrder(faults: Fault[]): Fault[] {
  const sorted = faults.toSorted(
    ({ place: a }, { place: b }) => a.source.name.localeCompare(b.source.name) || a.offset - b.offset,
  );
  if (sorted.length <= MAX_SHOWN) return sorted;
  const rest = invalid(sorted[MAX_SHOWN].place, `${sorted.length - MAX_SHOWN} more faults follow from here.`);
  return [...sorted.slice(0, MAX_SHOWN), rest];
}

/** `file:line:column: message`, then the source line with a caret under the place. */
export function render({ severity, file, line, column, message, sourceLine }: Diagnostic): string {
  const heading = printable(
    `${file}:${line}:${column}: ${severity === 'warning' ? 'warning: ' : ''}${message}`,
  );
  if (sourceLine.trim() === '') return heading;
  const start = Math.max(0, column - 1 - EXCERPT_WIDTH / 2);
  const excerpt = printable(sourceLine.slice(start, start + EXCERPT_WIDTH));
  const indent = printable(sourceLine.slice(start, column - 1)).replace(/[^\t]/g, ' ');
  return `${heading}\n  ${line} | ${excerpt}\n  ${' '.repeat(String(line).length)} | ${indent}^`;
}

/** A user's text inside a message: quoted, on one line and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** Two swapped letters are the likeliest slip, and count as two edits. */
export function hasSameLetters(a: string, b: string): boolean {
  return a.length === b.length && String([...a].sort()) === String([...b].sort());
}

/** The name that `written` is most likely a slip for. */
export function nearest(written: string, names: readonly string[]): string | undefined {
  if (names.length === 0) return undefined;
  const lower = written.toLowerCase();
  const best = names.find((name) => hasSameLetters(name, lower)) ?? closest(lower, names);
  const allowed = lower.length < 4 ? 1 : Math.max(2, Math.floor(lower.length / 3));
  if (distance(lower, best) <= allowed) return best;
  return names.find(
    (name) => Math.min(name.length, lower.length) >= 4 && (name.includes(lower) || lower.includes(name)),
  );
}

/** A sentence to append, or nothing when no name is near. */
export function didYouMean(written: string, names: readonly string[]): string {
  const name = nearest(written, names);
  return name === undefined ? '' : ` Did you mean "${name}"?`;
}

/** Titled tables for the terminal. */
import { printable } from '../../common/printable.ts';

/** One long name must not push every other row off the screen. */
const MAX_COLUMN_WIDTH = 80;

/** Cells come from files, and may be of any type. */
export type Cells = readonly unknown[];

/** A line break in a name could pass for a row of its own. */
export function oneLine(value: unknown): string {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return printable(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

/** Nothing, if there are no rows. The columns from `firstFigure` on are aligned to the right. */
export function section(title: string, rows: readonly Cells[], firstFigure = Infinity): string[] {
  if (rows.length === 0) return [];
  const texts = rows.map((row) => row.map(oneLine));
  const widths = texts[0].map((_, column) =>
    Math.min(
      MAX_COLUMN_WIDTH,
      texts.reduce((widest, row) => Math.max(widest, row[column].length), 0),
    ),
  );
  const lines = texts.map((row) =>
    `  ${row.map((text, column) => (column < firstFigure ? text.padEnd(widths[column]) : text.padStart(widths[column]))).join('  ')}`.trimEnd(),
  );
  return [[oneLine(title), ...lines].join('\n')];
}

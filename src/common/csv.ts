/** CSV that is safe to open in a spreadsheet or to print. */
import { printable } from './printable.ts';

export type Cell = string | number | undefined;

/** What a spreadsheet takes for a formula, even in quotes. Some East Asian ones take the wide forms too. */
const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\n])/;

/** Text is always quoted, since a spreadsheet may split at semicolons or tabs as well as at commas. */
function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell);
  return `"${FORMULA.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(csvCell).join(',')}\n`;
}

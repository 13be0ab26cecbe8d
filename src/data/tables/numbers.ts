/** Numbers as people and spreadsheets write them. */

export type DecimalMark = '.' | ',';

const MISSING = /^(|na|n\/a|#n\/a|<na>|nan|nat|null|none|\\n|[-–—?.])$/i;
const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = {
  '.': /^[-+]?[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|([,'’\s])\d{3}(?:\1\d{3})*)(\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}([.'’\s])\d{3}(?:\1\d{3})*(,\d*)?$/,
};
const LONGEST_NUMBER = 400;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** NaN if the cell is not a number written with this decimal mark. */
export function parseNumber(cell: string, decimal: DecimalMark): number {
  if (cell.length > LONGEST_NUMBER) return Number.NaN;
  if (decimal === '.' && PLAIN.test(cell)) return Number(cell);
  if (/[！-～]/.test(cell)) return parseNumber(cell.normalize('NFKC'), decimal);
  if (!/\d/.test(cell)) return Number.NaN;
  const percent = cell.endsWith('%');
  let bare = cell
    .replace('−', '-')
    // Accountants write (7) or 7-.
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2')
    .replace(/^([-+]?)\p{Sc}\s?|\s?[\p{Sc}%]$/u, '$1');
  if (GROUPED[decimal].test(bare)) bare = bare.replace(decimal === '.' ? /[,'’\s]/g : /[.'’\s]/g, '');
  if (decimal === ',' && bare.includes('.')) return Number.NaN;
  if (decimal === ',') bare = bare.replace(',', '.');
  return PLAIN.test(bare) ? Number(bare) / (percent ? 100 : 1) : Number.NaN;
}

export function looksNumeric(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, '.')) || !Number.isNaN(parseNumber(cell, ','));
}

/** The mark that more of the cells need. `1.5` needs a point and `1,5` a comma, while `1,500` could have either. */
export function detectDecimal(cells: Iterable<string>): DecimalMark | undefined {
  let lead = 0;
  for (const cell of cells) {
    if (!cell.includes('.') && !cell.includes(',')) continue;
    lead += Number(Number.isNaN(parseNumber(cell, ','))) - Number(Number.isNaN(parseNumber(cell, '.')));
    if (Math.abs(lead) >= 100) break;
  }
  if (lead === 0) return undefined;
  return lead > 0 ? '.' : ',';
}

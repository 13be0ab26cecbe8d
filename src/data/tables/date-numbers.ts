/** Dates that programs store as numbers. The forms' ranges lie apart, so a number's size tells its form. */
import { DAY_MS, parseDate } from './dates.ts';

/** 1 January 1970, as spreadsheets count days. */
const SERIAL_1970 = 25_569;
const DATE_NAME =
  /\b(date|datetime|timestamp|datum|fecha|dob|birthday|birthdate)\b|^(day|time|created|modified|updated)$|\w at$/;

/** Only under such a name are numbers taken for dates. */
export function isDateName(name: string): boolean {
  const words = name.replace(/(?<=[a-z])(?=[A-Z])|[_.-]+/g, ' ');
  return DATE_NAME.test(words.trim().toLowerCase());
}

/** Milliseconds since 1970, or NaN. */
export function parseDateNumber(cell: string): number {
  if (!/^-?\d+([.,]\d+)?$/.test(cell)) return Number.NaN;
  const value = Number(cell.replace(',', '.'));
  // A spreadsheet's days, from 1927 to 2099. It keeps too few digits of a day for parts of a second.
  if (value >= 10_000 && value <= 73_050) return 1000 * Math.round(((value - SERIAL_1970) * DAY_MS) / 1000);
  const digits = /^(19\d\d|20\d\d)(\d\d)(\d\d)$/.exec(cell);
  if (digits) return parseDate(digits.slice(1).join('-'), 'month-first');
  // Seconds since 1970, from 1973 on; and milliseconds, which pandas writes to JSON.
  if (value >= 1e8 && value <= 4.1e9) return 1000 * value;
  return Math.abs(value) > 4.1e9 && Math.abs(value) <= 4.1e12 ? value : Number.NaN;
}

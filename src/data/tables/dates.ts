/** Dates and times as people and programs write them. */
import type { DateOrder } from '../preprocessing.ts';

export const DAY_MS = 86_400_000;
const MINUTE_MS = 60_000;
const LONGEST_DATE = 60;

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/;
const TIME =
  /(?:t|,?\s+(?:at\s+)?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]m)?\s?(?:z|utc|gmt)?(?:([-+])(\d\d)(?::?(\d\d))?)?$/;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?|[a-z]+)\2(\d\d?)$/;
/** With points and a short year, only `01.02.24` is a date: `1.2.24` may be a version. */
const YEAR_LAST = /^(?!\d\.\d+\.\d\d$|\d+\.\d\.\d\d$)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const DAY_AND_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-\s/]?([a-z]+)\.?,?[-\s/]?(\d{4}|\d\d)$/;
const NAME_AND_DAY = /^([a-z]+)\.?[-\s/](\d\d?)(?:st|nd|rd|th)?,?[-\s/](\d{4}|\d\d)$/;

/** From 0, or below it for no month. */
function monthOf(text: string): number {
  if (/\d/.test(text)) return Number(text) - 1;
  return text.length < 3 ? -1 : MONTHS.findIndex((name) => name.startsWith(text));
}

/** A year of two digits is from 1969 to 2068, as in POSIX. */
function startOfDay(year: string, month: string, day: string): number {
  const century = year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900;
  const date = new Date(0);
  date.setUTCFullYear(century + Number(year), monthOf(month), Number(day));
  // A day that does not exist rolls over into another month.
  return date.getUTCMonth() === monthOf(month) ? date.getTime() : Number.NaN;
}

function parseDay(text: string, order: DateOrder): number {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return startOfDay(parts[1], parts[3], parts[4]);
  parts = YEAR_LAST.exec(text);
  if (parts)
    return order === 'day-first'
      ? startOfDay(parts[4], parts[3], parts[1])
      : startOfDay(parts[4], parts[1], parts[3]);
  parts = DAY_AND_NAME.exec(text);
  if (parts) return startOfDay(parts[3], parts[2], parts[1]);
  parts = NAME_AND_DAY.exec(text);
  return parts ? startOfDay(parts[3], parts[1], parts[2]) : Number.NaN;
}

function timeOfDay([
  ,
  hour,
  minute,
  second = '0',
  half,
  sign,
  zoneHours = '0',
  zoneMinutes = '0',
]: string[]): number {
  const seconds = Number(second.replace(',', '.'));
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || seconds >= 61) return Number.NaN;
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return (60 * hours + Number(minute) - zone) * MINUTE_MS + Math.round(1000 * seconds);
}

/** Milliseconds since 1970, or NaN. A time with no zone is taken as UTC, so that no machine's zone matters. */
export function parseDate(cell: string, order: DateOrder): number {
  if (cell.length > LONGEST_DATE || !/\d\d/.test(cell)) return Number.NaN;
  const text = cell.toLowerCase().replace(WEEKDAY, '');
  const time = TIME.exec(text);
  return time ? parseDay(text.slice(0, time.index), order) + timeOfDay(time) : parseDay(text, order);
}

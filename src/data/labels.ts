/** Class labels, from whichever format, to class numbers. */
import { InputError } from '../common/errors.ts';
import { byCodePoint, detached } from './statistics.ts';
import { didYouMean, quote, quoteList, type Warn } from './wording.ts';

const MAX_CLASSES = 100_000;
const NOT_CLASSES = 'Check data.label, or use task: regression to predict a number.';

export interface Labels {
  names: string[];
  placeOf(row: number): string;
}

const asNumber = (name: string): number => Number(name.replace(',', '.'));

/** Evens out what changes when a spreadsheet or pandas saves a table again: `1.0`, `TRUE`, no-break spaces. */
export function categoryOf(cell: string): string {
  if (/^(true|false)$/i.test(cell)) return cell.toLowerCase();
  // Three zeros may be a thousand.
  return cell.replace(/^(-?\d+)(\.0{1,2}|\.0{4,}|,00?)$/, '$1').replace(/[\u00a0\u202f]/g, ' ');
}

/** Of a label as a recipe spells it, or -1. */
export function indexOfClass(label: string, classes: readonly string[]): number {
  return classes.indexOf(classes.includes(label) ? label : categoryOf(label.normalize()));
}

/** Collects the labels of the training files, a part at a time. */
export class ClassSurvey {
  #rows = 0;
  readonly #seen = new Map<string, { number: number; place: string }>();

  get size(): number {
    return this.#seen.size;
  }

  /** Numbers each label by when it was first seen. */
  add({ names, placeOf }: Labels): Int32Array {
    this.#rows += names.length;
    return new Int32Array(names.length).map((_, row) => {
      const known = this.#seen.get(names[row]);
      if (known) return known.number;
      const number = this.#seen.size;
      if (number === MAX_CLASSES)
        throw new InputError(
          `${placeOf(row)}: over the limit of ${MAX_CLASSES} different labels. ${NOT_CLASSES}`,
        );
      this.#seen.set(detached(names[row]), { number, place: placeOf(row) });
      return number;
    });
  }

  /** By value if all are numbers, else by code point. */
  classes(warn: Warn): string[] {
    return sortedClasses(
      [...this.#seen.keys()],
      this.#rows,
      (name) => String(this.#seen.get(name)?.place),
      warn,
    );
  }
}

export function fitClasses(labels: Labels, warn: Warn): string[] {
  const survey = new ClassSurvey();
  survey.add(labels);
  return survey.classes(warn);
}

function sortedClasses(
  names: string[],
  rows: number,
  placeOf: (name: string) => string,
  warn: Warn,
): string[] {
  const classes = names.toSorted(byCodePoint);
  const numeric = classes.every(
    (name) => /^[-+]?[\d.,]+(e[-+]?\d+)?$/i.test(name) && Number.isFinite(asNumber(name)),
  );
  if (classes.length < 2) {
    throw new InputError(
      `${placeOf(names[0])}: every training row has the label ${quote(classes[0])}. Classification needs two classes or more.`,
    );
  }
  const scattered = classes.length > 20 && classes.length > rows / 2;
  const fractional = numeric && classes.some((name) => !Number.isInteger(asNumber(name)));
  const problem = `${placeOf(names[0])}: ${rows} rows have ${classes.length} different labels. ${NOT_CLASSES}`;
  if (scattered && fractional) throw new InputError(problem);
  if (scattered) warn(problem);
  const twins = findTwins(classes);
  if (twins)
    warn(
      `${placeOf(twins[0])}: ${twins.map(quote).join(' and ')} count as two classes. Spell them alike if they are one.`,
    );
  return numeric ? classes.sort((left, right) => asNumber(left) - asNumber(right)) : classes;
}

/** The first two names that differ only in case, width or a full stop. */
export function findTwins(names: string[]): [string, string] | undefined {
  const seen = new Map<string, string>();
  for (const name of names) {
    const folded = name.normalize('NFKC').toLowerCase().replace(/\.$/, '');
    const twin = seen.get(folded);
    if (twin !== undefined) return [twin, name];
    seen.set(folded, name);
  }
  return undefined;
}

/** Made once for all the parts of a split. */
export function classEncoder(classes: string[]): (labels: Labels) => Int32Array {
  const numbers = new Map(classes.map((name, index) => [name, index]));
  return ({ names, placeOf }) =>
    new Int32Array(names.length).map((_, row) => {
      const number = numbers.get(names[row]);
      if (number !== undefined) return number;
      throw new InputError(
        `${placeOf(row)}: the label ${quote(names[row])} is not among the training data's classes ` +
          `(${quoteList(classes)}).${didYouMean(names[row], classes) || ' Correct it, or add training rows of that class.'}`,
      );
    });
}

export function encodeClasses(labels: Labels, classes: string[]): Int32Array {
  return classEncoder(classes)(labels);
}

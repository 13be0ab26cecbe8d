/** Tells from the labels whether they are classes or amounts. */
import { InputError } from '../../common/errors.ts';
import { categoryOf } from '../../data/labels.ts';
import { detached } from '../../data/statistics.ts';
import { isMissing, looksNumeric } from '../../data/tables/numbers.ts';
import type { DraftedTask } from './draft.ts';

const MOST_COUNTED = 10_000;
/** Up to this many whole numbers are classes. */
const FEW = 10;
/** More are classes if they count up from 0 or 1, and none is this many times as common as another. */
const EVEN = 3;
const LEAST_ROWS = 10;

export interface Labelling {
  /** Those with a label. */
  rows: number;
  unlabelled: number;
  /** Absent for regression. */
  classSizes?: number[];
}

export class LabelSurvey {
  private readonly counts = new Map<string, number>();
  private readonly cells = { all: 0, empty: 0, missing: 0, numbers: 0 };

  add(labels: readonly string[]): void {
    const { counts, cells } = this;
    for (const label of labels) {
      cells.all++;
      if (looksNumeric(label)) cells.numbers++;
      else if (isMissing(label)) cells.missing++;
      const name = categoryOf(label);
      const count = counts.get(name);
      if (label === '') cells.empty++;
      else if (count) counts.set(name, count + 1);
      else if (counts.size < MOST_COUNTED) counts.set(detached(name), 1);
    }
  }

  /** `subject` starts an error. */
  conclude(subject: string, wanted: DraftedTask | undefined): Labelling {
    const { all, empty, missing } = this.cells;
    const hasClasses = wanted ? wanted === 'classification' : !this.areAmounts;
    // NA and its like are classes.
    const unlabelled = hasClasses ? empty : missing;
    const rows = all - unlabelled;
    const { size } = this.counts;
    if (rows < LEAST_ROWS)
      throw new InputError(`${subject} has ${rows} labelled rows, and a recipe needs ${LEAST_ROWS} or more.`);
    if (size < 2) throw new InputError(`${subject} is the same in every row, which leaves nothing to learn.`);
    if (hasClasses && !wanted && (size > rows / 2 || size === MOST_COUNTED)) {
      throw new InputError(
        `${subject} has a different value in most rows, and they are not numbers. Choose another label, or insist with --task classification.`,
      );
    }
    return { rows, unlabelled, classSizes: hasClasses ? [...this.counts.values()] : undefined };
  }

  private get areAmounts(): boolean {
    const { all, missing, numbers } = this.cells;
    if (numbers <= (all - missing) / 2) return false;
    const present = [...this.counts].filter(([name]) => !isMissing(name));
    if (present.length <= 2) return false;
    const values = present.map(([name]) => Number(name));
    if (!values.every(Number.isInteger) || present.length > numbers / 3) return true;
    if (present.length <= FEW) return false;
    const sizes = present.map(([, size]) => size);
    const first = Math.min(...values);
    const countsUp = (first === 0 || first === 1) && Math.max(...values) - first + 1 === values.length;
    return !countsUp || Math.max(...sizes) > EVEN * Math.min(...sizes);
  }
}

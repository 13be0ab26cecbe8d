/** Fits a table's feature columns in two passes: what each holds, then its statistics. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { categoryOf, findTwins } from '../labels.ts';
import type { FeatureColumn, ListColumn, NumericColumn } from '../preprocessing.ts';
import { detached, Moments, mostFrequent } from '../statistics.ts';
import { quote, type Warn } from '../wording.ts';
import { type ColumnKind, ColumnSurvey } from './column-survey.ts';
import { daysIn } from './date-column.ts';
import { MAX_CATEGORIES, numbersIn } from './feature-encoder.ts';
import { listsIn } from './list-column.ts';
import type { Table } from './table.ts';

/** Past twice this many categories, the rarest are forgotten, so that memory stays bounded. */
const MOST_COUNTED = 200_000;

const LEFT_OUT: Record<Exclude<ColumnKind, FeatureColumn['kind']>, [reason: string, mend: string]> = {
  empty: ['has no values', 'list it in data.categorical'],
  'free-text': ['has a different text in nearly every row', 'list it in data.categorical'],
  nested: ['holds objects, or lists that are not numbers of one length', 'flatten it to text or numbers'],
  'row-id': ['looks like a row id', 'list it in data.features'],
};

export interface ColumnFit {
  add(table: Table, rows: Uint32Array): void;
  finish(): FeatureColumn;
}

type Scaling = Pick<ListColumn, 'fill' | 'mean' | 'deviation'>;

function scaledFit(
  read: (table: Table) => Float64Array,
  width: number,
  normalize: boolean,
  describe: (scaling: Scaling) => FeatureColumn,
): ColumnFit {
  const moments = new Moments(width);
  return {
    add: (table, rows) => moments.add(read(table), rows),
    finish(): FeatureColumn {
      const { mean, deviation } = moments.scale;
      return describe({
        fill: mean,
        ...(normalize ? { mean, deviation } : { mean: mean.map(() => 0), deviation: mean.map(() => 1) }),
      });
    },
  };
}

function single({ fill, mean, deviation }: Scaling): Pick<NumericColumn, keyof Scaling> {
  return { fill: fill[0], mean: mean[0], deviation: deviation[0] };
}

function categoricalFit(name: string, place: string, warn: Warn): ColumnFit {
  let counts = new Map<string, number>();
  return {
    add(table, rows): void {
      const cells = table.cells(table.columnOf(name));
      for (const row of rows) {
        const category = categoryOf(cells[row]);
        const count = counts.get(category);
        counts.set(count ? category : detached(category), (count ?? 0) + 1);
      }
      if (counts.size > 2 * MOST_COUNTED)
        counts = new Map([...counts].sort((left, right) => right[1] - left[1]).slice(0, MOST_COUNTED));
    },
    finish(): FeatureColumn {
      if (counts.size > MAX_CATEGORIES) {
        const count = counts.size < MOST_COUNTED ? counts.size : `${MOST_COUNTED} or more`;
        warn(
          `${place}: column ${quote(name)} has ${count} categories. All but the ${MAX_CATEGORIES} most frequent share one slot.`,
        );
      }
      const categories = mostFrequent(counts, MAX_CATEGORIES);
      const twins = findTwins(categories);
      if (twins) {
        warn(
          `${place}: in column ${quote(name)}, ${twins.map(quote).join(' and ')} count as two categories. Spell them alike if they are one.`,
        );
      }
      return { kind: 'categorical', name, categories };
    },
  };
}

function featureNames(table: Table, data: DataConfig, labels: string[], warn: Warn): string[] {
  const named = data.features?.map((name) => table.nameOf(table.columnOf(name)));
  const leak = named?.find((name) => labels.includes(name));
  if (leak)
    throw new InputError(`data.features lists the label ${quote(leak)}. Remove it, or set data.label.`);
  if (named) return named;
  table.names.forEach((name, column) => {
    if (name === '' && table.values(column).some((cell) => cell !== '')) {
      warn(`${table.headerPlace}: column ${column + 1} has no name and is left out. Name it to use it.`);
    }
  });
  return table.names.filter((name) => name !== '' && !labels.includes(name));
}

/** A column's kind follows from all the training files, so that no seed changes it. */
export class FeatureSurvey {
  readonly #data: DataConfig;
  readonly #place: string;
  readonly #warn: Warn;
  readonly #categorical: string[];
  readonly #columns: ColumnSurvey[];

  constructor(first: Table, data: DataConfig, labels: string[], warn: Warn) {
    const names = featureNames(first, data, labels, warn);
    this.#data = data;
    this.#place = first.headerPlace;
    this.#warn = warn;
    this.#categorical = (data.categorical ?? []).map((name) => first.nameOf(first.columnOf(name)));
    const unused = this.#categorical.find((name) => !names.includes(name));
    if (unused)
      throw new InputError(`data.categorical lists ${quote(unused)}, which is not a feature. Remove it.`);
    this.#columns = names.map((name) => new ColumnSurvey(name));
  }

  add(table: Table): void {
    for (const column of this.#columns) if (!this.#categorical.includes(column.name)) column.add(table);
  }

  /** For the columns that can be learned from. */
  fits(): ColumnFit[] {
    const fits = this.#columns.flatMap((column) => this.#fitOf(column) ?? []);
    if (fits.length > 0) return fits;
    throw new InputError(
      `${this.#place}: no column of numbers or categories is left to learn from. Check data.features and data.delimiter.`,
    );
  }

  #kindOf({ name, kind }: ColumnSurvey): ColumnKind {
    if (this.#categorical.includes(name)) return 'categorical';
    return kind === 'row-id' && this.#data.features ? 'numeric' : kind;
  }

  #fitOf(column: ColumnSurvey): ColumnFit | undefined {
    const { name, listLength, dates } = column;
    const { features, normalize, date_order } = this.#data;
    const subject = `${this.#place}: column ${quote(name)}`;
    const kind = this.#kindOf(column);
    switch (kind) {
      case 'categorical':
        return categoricalFit(name, this.#place, this.#warn);
      case 'numeric':
        if (column.numbersTheRows && !features)
          this.#warn(
            `${subject} numbers the rows, as an id does, and is used. Set data.features to confirm that or to leave it out.`,
          );
        return scaledFit(
          (table) => numbersIn(table, name),
          1,
          normalize,
          (scaling) => ({ kind, name, ...single(scaling) }),
        );
      case 'list':
        return scaledFit(
          (table) => listsIn(table, name, listLength),
          listLength,
          normalize,
          (scaling) => ({ kind, name, ...scaling }),
        );
      case 'date': {
        const order = date_order ?? dates.order();
        const rest = { hasTime: dates.hasTime, ...(order && { order }) };
        // Days since 1970 are no use to a model as they are, so they are scaled whatever `normalize` says.
        return scaledFit(
          (table) => daysIn(table, name, order),
          1,
          true,
          (scaling) => ({ kind, name, ...single(scaling), ...rest }),
        );
      }
      default: {
        const [reason, mend] = LEFT_OUT[kind];
        if (features) throw new InputError(`${subject} ${reason}. Take it out of data.features, or ${mend}.`);
        this.#warn(`${subject} ${reason} and is left out. To use it, ${mend}.`);
        return undefined;
      }
    }
  }
}

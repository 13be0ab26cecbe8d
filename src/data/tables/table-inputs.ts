/** A table's feature columns as model inputs. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { type CategoricalColumn, type FeatureColumn, type NumericColumn, slotsOf } from '../preprocessing.ts';
import { type InputRows, reusedFloats } from '../rows.ts';
import { fitScale, mostFrequent, tally } from '../statistics.ts';
import { countOf, quote, type Warn } from '../wording.ts';
import { isMissing, looksNumeric } from './numbers.ts';
import type { Table } from './table.ts';
import { categoryColumn, numberColumn, placeIn, rowCount, textColumn } from './table-columns.ts';

const MAX_CATEGORIES = 1000;
const NOT_A_NUMBER = 'Correct it, leave it empty, or list the column in data.categorical.';

function kindOf(cells: string[]): FeatureColumn['kind'] | 'empty' | 'identifier' {
  const filled = cells.filter((cell) => !isMissing(cell));
  if (filled.length === 0) return 'empty';
  if (filled.filter(looksNumeric).length >= filled.length / 2) return 'numeric';
  return filled.length >= 20 && new Set(filled).size > 0.9 * filled.length ? 'identifier' : 'categorical';
}

function fitNumeric(tables: Table[], name: string, rows: Uint32Array, normalize: boolean): NumericColumn {
  const scale = fitScale(numberColumn(tables, name, NOT_A_NUMBER), 1, rows);
  const [mean, deviation] = normalize ? [scale.mean[0], scale.deviation[0]] : [0, 1];
  return { kind: 'numeric', name, fill: scale.mean[0], mean, deviation };
}

function fitCategorical(tables: Table[], name: string, rows: Uint32Array, warn: Warn): CategoricalColumn {
  const cells = categoryColumn(tables, name);
  const counts = tally(Array.from(rows, (row) => cells[row]));
  if (counts.size > MAX_CATEGORIES) {
    warn(
      `${tables[0].headerPlace}: column ${quote(name)} has ${counts.size} categories. ` +
        `All but the ${MAX_CATEGORIES} most frequent share one slot.`,
    );
  }
  return { kind: 'categorical', name, categories: mostFrequent(counts, MAX_CATEGORIES) };
}

function featureNames(table: Table, data: DataConfig, labels: string[], warn: Warn): string[] {
  const named = data.features?.map((name) => table.names[table.columnOf(name)]);
  const leak = named?.find((name) => labels.includes(name));
  if (leak)
    throw new InputError(`data.features lists the label ${quote(leak)}. Remove it, or set data.label.`);
  if (named) return named;
  table.names.forEach((name, column) => {
    if (name === '' && table.cells(column).some(Boolean)) {
      warn(`${table.headerPlace}: column ${column + 1} has no name and is left out. Name it to use it.`);
    }
  });
  return table.names.filter((name) => name !== '' && !labels.includes(name));
}

/** A column's kind follows from all the training files, so that no seed changes it. Statistics follow from `rows`. */
export function fitFeatures(
  tables: Table[],
  rows: Uint32Array,
  data: DataConfig,
  labels: string[],
  warn: Warn,
): FeatureColumn[] {
  const [first] = tables;
  const names = featureNames(first, data, labels, warn);
  const categorical = (data.categorical ?? []).map((name) => first.names[first.columnOf(name)]);
  const unused = categorical.find((name) => !names.includes(name));
  if (unused)
    throw new InputError(`data.categorical lists ${quote(unused)}, which is not a feature. Remove it.`);
  const features = names.flatMap((name): FeatureColumn[] => {
    const kind = categorical.includes(name) ? 'categorical' : kindOf(textColumn(tables, name));
    if (kind === 'numeric') return [fitNumeric(tables, name, rows, data.normalize)];
    if (kind === 'categorical') return [fitCategorical(tables, name, rows, warn)];
    const reason = kind === 'empty' ? 'has no values' : 'has a different text in nearly every row';
    const problem = `${first.headerPlace}: column ${quote(name)} ${reason}`;
    if (data.features)
      throw new InputError(`${problem}. Take it out of data.features, or list it in data.categorical.`);
    warn(`${problem} and is left out. To use it, list it in data.categorical.`);
    return [];
  });
  if (features.length === 0) {
    throw new InputError(
      `${first.headerPlace}: no column of numbers or categories is left to learn from. Check data.features and data.delimiter.`,
    );
  }
  return features;
}

function encodeNumeric(
  tables: Table[],
  { name, fill, mean, deviation }: NumericColumn,
  warn: Warn,
): Float64Array {
  const values = numberColumn(tables, name, NOT_A_NUMBER);
  const missing = values.filter(Number.isNaN).length;
  if (missing > 0) {
    const place = placeIn(tables, values.findIndex(Number.isNaN), name);
    warn(
      `${place}: column ${quote(name)} has ${countOf(missing, 'missing value')}, filled with the training mean.`,
    );
  }
  return values.map((value) => ((Number.isNaN(value) ? fill : value) - mean) / deviation);
}

function encodeCategorical(tables: Table[], { name, categories }: CategoricalColumn, warn: Warn): number[] {
  const slots = new Map(categories.map((category, slot) => [category, slot]));
  const cells = categoryColumn(tables, name);
  const values = cells.map((cell) => slots.get(cell) ?? categories.length);
  const first = values.indexOf(categories.length);
  if (first >= 0 && categories.length < MAX_CATEGORIES) {
    const count = values.filter((slot) => slot === categories.length).length;
    warn(
      `${placeIn(tables, first, name)}: column ${quote(name)} has ${countOf(count, 'value')} not seen in training, such as ${quote(cells[first])}.`,
    );
  }
  return values;
}

export function tableInputs(tables: Table[], features: FeatureColumn[], warn: Warn): InputRows {
  const size = rowCount(tables);
  const count = features.length;
  // A category is stored as its slot's number, and spread out only in a batch.
  const stored = new Float32Array(size * count);
  const starts = new Int32Array(count);
  const oneHot = Uint8Array.from(features, ({ kind }) => Number(kind === 'categorical'));
  let width = 0;
  features.forEach((feature, column) => {
    const values =
      feature.kind === 'numeric'
        ? encodeNumeric(tables, feature, warn)
        : encodeCategorical(tables, feature, warn);
    for (let row = 0; row < size; row++) stored[row * count + column] = values[row];
    starts[column] = width;
    width += slotsOf(feature);
  });
  const floats = reusedFloats();
  return {
    size,
    inputs(rows) {
      const values = floats(rows.length * width).fill(0);
      for (let at = 0; at < rows.length; at++) {
        for (let column = 0; column < count; column++) {
          const value = stored[rows[at] * count + column];
          const start = at * width + starts[column];
          if (oneHot[column]) values[start + value] = 1;
          else values[start] = value;
        }
      }
      return { values, shape: [rows.length, width] };
    },
  };
}

/** A text or a pair of texts a row, with a class or values to predict. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import type { Preprocessing } from '../preprocessing.ts';
import { rowDataset } from '../rows.ts';
import type { PreparedData } from '../splits.ts';
import type { Table } from '../tables/table.ts';
import { placeIn, rowCount } from '../tables/table-columns.ts';
import { layoutOf, readTables } from '../tables/table-splits.ts';
import { encodeTargets, fitTarget, labelNames } from '../tables/table-targets.ts';
import { quote, type Warn } from '../wording.ts';
import { encodeSequences, sequenceRows } from './sequences.ts';
import { textsIn } from './text-columns.ts';
import { fitTextEncoding, savedTextEncoding } from './text-encoding.ts';

async function fit(
  tables: Table[],
  columns: string[],
  rows: Uint32Array,
  recipe: Recipe,
  warn: Warn,
): Promise<Preprocessing> {
  const [first] = tables;
  const labels = labelNames(first, recipe.data, warn);
  const both = columns.find((name) => labels.includes(first.names[first.columnOf(name)]));
  if (both !== undefined) {
    throw new InputError(
      `${first.headerPlace}: ${quote(both)} cannot be both the text and the label. Set data.label.`,
    );
  }
  return {
    input: { ...(await fitTextEncoding(recipe)), table: { layout: layoutOf(recipe.data), columns } },
    target: fitTarget(tables, labels, rows, recipe, warn),
  };
}

export async function loadLabelledText(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { train, validation, test } = await readTables(recipe.data, warn);
  const columns = recipe.data.text ?? [];
  const split = splitRows(rowCount(train), recipe);
  const preprocessing = saved ?? (await fit(train, columns, split.kept, recipe, warn));
  const input = savedTextEncoding(preprocessing);
  const { target } = preprocessing;
  if (target.kind !== 'class' && target.kind !== 'value') throw new Error('Labels are classes or values.');
  const encode = (tables: Table[]): Dataset => {
    const texts = columns.map((name) => textsIn(tables, name, warn));
    const targets = encodeTargets(tables, target);
    const sequences = encodeSequences(texts, input, (row) => placeIn(tables, row, columns[0]), warn);
    return rowDataset(sequenceRows(sequences), targets);
  };
  return {
    preprocessing,
    ...applySplit(encode(train), split),
    ...(validation && { validation: encode(validation) }),
    test: test && encode(test),
  };
}

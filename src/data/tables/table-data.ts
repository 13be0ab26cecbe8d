import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import type { Preprocessing } from '../preprocessing.ts';
import { rowDataset } from '../rows.ts';
import type { PreparedData } from '../splits.ts';
import type { Warn } from '../wording.ts';
import type { Table } from './table.ts';
import { rowCount } from './table-columns.ts';
import { fitFeatures, tableInputs } from './table-inputs.ts';
import { layoutOf, readTables } from './table-splits.ts';
import { encodeTargets, fitTarget, labelNames } from './table-targets.ts';

function fitTable(tables: Table[], rows: Uint32Array, recipe: Recipe, warn: Warn): Preprocessing {
  const labels = labelNames(tables[0], recipe.data, warn);
  const features = fitFeatures(tables, rows, recipe.data, labels, warn);
  return {
    input: { kind: 'table', layout: layoutOf(recipe.data), features },
    target: fitTarget(tables, labels, rows, recipe, warn),
  };
}

export async function loadTables(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { train, validation, test } = await readTables(recipe.data, warn);
  const split = splitRows(rowCount(train), recipe);
  const preprocessing = saved ?? fitTable(train, split.kept, recipe, warn);
  const { input, target } = preprocessing;
  if (input.kind !== 'table' || (target.kind !== 'class' && target.kind !== 'value')) {
    throw new InputError(`The model was trained on ${input.kind} data, not a table. Check data.format.`);
  }
  const encode = (tables: Table[]): Dataset =>
    rowDataset(tableInputs(tables, input.features, warn), encodeTargets(tables, target));
  return {
    preprocessing,
    ...applySplit(encode(train), split),
    ...(validation && { validation: encode(validation) }),
    test: test && encode(test),
  };
}

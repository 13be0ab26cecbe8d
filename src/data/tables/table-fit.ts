/** The passes over a training split that fit its columns. */
import type { Recipe } from '../../recipe/recipe.ts';
import { splitRows } from '../hold-out.ts';
import type { FeatureColumn } from '../preprocessing.ts';
import type { Warn } from '../wording.ts';
import type { ColumnFit, FeatureSurvey } from './feature-fit.ts';
import type { Table } from './table.ts';
import { rowPicker, type TableStream } from './table-stream.ts';
import { labelNames, type TableTarget, TargetFit } from './targets/table-targets.ts';

export type Survey = Pick<FeatureSurvey, 'add' | 'fits'>;

/** Statistics leave out the held-out rows, which are known only after a first pass. */
async function measure(
  train: TableStream,
  kept: Uint32Array,
  fits: Array<Pick<ColumnFit, 'add'>>,
): Promise<void> {
  const pick = rowPicker(kept);
  for await (const table of train) {
    const rows = pick(table);
    for (const fit of fits) fit.add(table, rows);
  }
}

/** For a task whose targets need no fitting. */
export async function fitFeatures(
  train: TableStream,
  recipe: Recipe,
  survey: Survey,
): Promise<FeatureColumn[]> {
  let size = 0;
  for await (const table of train) {
    survey.add(table);
    size += table.size;
  }
  const fits = survey.fits();
  if (fits.length > 0) await measure(train, splitRows(size, recipe).kept, fits);
  return fits.map((fit) => fit.finish());
}

/** `start` sees the first piece and the label columns, and gives a survey if the model reads features. */
export async function fitColumns(
  train: TableStream,
  recipe: Recipe,
  warn: Warn,
  start: (first: Table, labels: string[]) => Survey | undefined,
): Promise<{ features: FeatureColumn[]; target: TableTarget }> {
  let target: TargetFit | undefined;
  let survey: Survey | undefined;
  let size = 0;
  for await (const table of train) {
    if (!target) {
      const labels = labelNames(table, recipe, warn);
      survey = start(table, labels);
      target = new TargetFit(labels, recipe);
    }
    survey?.add(table);
    target.survey(table);
    size += table.size;
  }
  if (!target) throw new Error('A stream has a piece.');

  const fits = survey?.fits() ?? [];
  if (fits.length > 0 || target.needsStatistics)
    await measure(train, splitRows(size, recipe, target.strata).kept, [...fits, target]);
  return { features: fits.map((fit) => fit.finish()), target: target.finish(warn) };
}

/** The passes over a training split that fit its columns. */
import type { Recipe } from '../../recipe/recipe.ts';
import { splitRows } from '../hold-out.ts';
import type { FeatureColumn } from '../preprocessing.ts';
import type { Warn } from '../wording.ts';
import type { FeatureSurvey } from './feature-fit.ts';
import type { Table } from './table.ts';
import { rowPicker, type TableStream } from './table-stream.ts';
import { labelNames, type TableTarget, TargetFit } from './table-targets.ts';

/** `start` sees the first piece and the label columns, and gives a survey if the model reads features. */
export async function fitColumns(
  train: TableStream,
  recipe: Recipe,
  warn: Warn,
  start: (first: Table, labels: string[]) => FeatureSurvey | undefined,
): Promise<{ features: FeatureColumn[]; target: TableTarget }> {
  let target: TargetFit | undefined;
  let survey: FeatureSurvey | undefined;
  let size = 0;
  for await (const table of train) {
    if (!target) {
      const labels = labelNames(table, recipe.data, warn);
      survey = start(table, labels);
      target = new TargetFit(labels, recipe);
    }
    survey?.add(table);
    target.survey(table);
    size += table.size;
  }
  if (!target) throw new Error('A stream has a piece.');

  // Statistics leave out the held-out rows, which are known only now.
  const fits = survey?.fits() ?? [];
  if (fits.length > 0 || target.needsStatistics) {
    const pick = rowPicker(splitRows(size, recipe, target.strata).kept);
    for await (const table of train) {
      const rows = pick(table);
      for (const fit of [...fits, target]) fit.add(table, rows);
    }
  }
  return { features: fits.map((fit) => fit.finish()), target: target.finish(warn) };
}

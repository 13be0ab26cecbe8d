import { onLeader } from '../../distributed/objects.ts';
import type { Format } from '../../engine/formats.ts';
import { pluginMetricsOf } from '../../recipe/metrics.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { writeMistakes } from '../../record/mistakes-file.ts';
import { dropPredictions, predictionsFile, SPLITS, type Split, writeResults } from '../../record/results.ts';
import { RowFile, scoresFile } from '../../record/row-files.ts';
import { finalSamplesFile, writePng } from '../../record/samples.ts';
import type { Evaluation } from '../../tasks/task.ts';
import type { RunSummary } from '../events.ts';
import { evaluateGan } from '../gan/evaluate.ts';
import { sampleGrid } from '../gan/samples.ts';
import { rowsAtOnce } from '../micro-batches.ts';
import { describeMistake } from '../mistakes/describe.ts';
import { measureFor } from '../mistakes/measure.ts';
import { WorstRows, type WrongRow } from '../mistakes/worst-rows.ts';
import { prefetchThreads } from '../prefetch.ts';
import type { Session } from '../session.ts';
import { DivergenceError } from '../training/learner.ts';
import { adviceFor } from '../training/non-finite.ts';
import { type EvaluationOptions, evaluate } from './evaluate.ts';
import { startPluginMetrics } from './plugin-metrics.ts';

type Results = RunSummary['results'];

interface SplitEvaluation extends Evaluation {
  /** Absent for a task that has no mistakes to show. */
  worst?: WrongRow[];
}

export function evaluationFormat({ precision }: Recipe): Format {
  return (precision.type !== 'fp32' && precision.evaluation) || 'fp32';
}

/** The files that get a line for each row of this evaluation. */
function rowFilePaths({ recipe, data, folder }: Session, split: Split, step: number): string[] {
  const keepsScores = recipe.task.type === 'preference' && (split === 'validation' || !data.validation);
  return [
    ...(keepsScores ? [scoresFile(folder.path, step)] : []),
    ...(recipe.mode === 'test' ? [predictionsFile(folder.path, split)] : []),
  ];
}

/** Undefined if the recipe has no such split. */
export async function evaluateSplit(
  session: Session,
  split: Split,
  step: number,
): Promise<SplitEvaluation | undefined> {
  const { recipe, data, network, listener } = session;
  const dataset = data[split];
  if (!dataset) return undefined;
  listener({ type: 'busy', doing: `evaluating the ${split} split` });

  const paths = rowFilePaths(session, split, step);
  const files: RowFile[] = [];
  const measure = measureFor(data.preprocessing);
  const worstRows = measure && new WorstRows(measure);
  const withEachFile = (write: (file: RowFile) => void): void =>
    onLeader(network.world, () => files.forEach(write));
  const pluginMetrics = startPluginMetrics(pluginMetricsOf(recipe.task));
  function onOutcomes(rows: object[]): void {
    withEachFile((file) => file.append(rows));
    pluginMetrics?.add(rows);
  }
  try {
    onLeader(network.world, () => {
      for (const path of paths) files.push(new RowFile(path));
    });
    const options: EvaluationOptions = {
      rowsAtOnce: rowsAtOnce(recipe, network.world),
      precision: evaluationFormat(recipe),
      prefetchThreads: prefetchThreads(recipe),
      onBatch: worstRows?.add.bind(worstRows),
      onOutcomes: paths.length > 0 || pluginMetrics ? onOutcomes : undefined,
    };
    const evaluation = await (network.model.players
      ? evaluateGan(session, dataset, options)
      : evaluate(network, dataset, options));
    const metrics = Object.assign(evaluation.metrics, pluginMetrics?.results());
    if (!Number.isFinite(metrics.loss)) {
      throw new DivergenceError(
        `Step ${step}: the ${split} loss is ${metrics.loss}.\n  ${adviceFor(recipe)}`,
      );
    }
    withEachFile((file) => file.commit());
    listener({ type: 'evaluated', step, split, metrics });
    return { ...evaluation, worst: worstRows?.finish(network.world) };
  } finally {
    for (const file of files) file.close();
  }
}

/** Evaluates the weights in memory on each split that is not `known` already, and writes results/. */
export async function scoreWeights(
  session: Session,
  step: number,
  known: Partial<Record<Split, SplitEvaluation>> = {},
): Promise<Results> {
  const { recipe, data, folder, network } = session;
  const results: Results = {};
  for (const split of SPLITS) {
    const dataset = data[split];
    const evaluation = known[split] ?? (await evaluateSplit(session, split, step));
    if (!dataset || !evaluation) continue;
    onLeader(network.world, () => {
      // Any that are there came from weights that training has since replaced.
      if (recipe.mode === 'train') dropPredictions(folder.path, split);
      writeResults(folder.path, split, evaluation.metrics, evaluation.confusion);
      const mistakes = evaluation.worst?.map((wrong) => describeMistake(session, dataset, wrong));
      if (mistakes) writeMistakes(folder.path, split, mistakes);
    });
    results[split] = evaluation.metrics;
  }
  if (network.model.players) {
    const grid = sampleGrid(session);
    onLeader(network.world, () => writePng(finalSamplesFile(folder.path), grid));
  }
  return results;
}

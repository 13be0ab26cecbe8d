/** The closing summary: how the run ended, its results, where things are and what to type next. */

import { formatCount } from '../../common/figures.ts';
import type { TaskConfig } from '../../recipe/recipe.ts';
import type { RunSummary } from '../../run/events.ts';
import { formatDuration, formatMetrics, formatRows, type Row } from '../terminal/format.ts';
import { shellCommand, shortPath } from '../terminal/shell.ts';

function headline({ status, alreadyFinished, step, totalSteps, seconds }: RunSummary): string {
  const took = seconds < 10 ? `${seconds.toFixed(1)}s` : formatDuration(seconds);
  if (alreadyFinished) return `This run has already finished, at step ${formatCount(step)}.`;
  if (status === 'tested') return `Tested the weights of step ${formatCount(step)}, in ${took}.`;
  if (status === 'finished') return `Finished at step ${formatCount(step)}, in ${took}.`;
  return `Stopped at step ${formatCount(step)} of ${formatCount(totalSteps)}, after ${took}.`;
}

/** `program` is the words that start trainer, and `again` the arguments that run this recipe once more. */
export function describeSummary(
  summary: RunSummary,
  task: TaskConfig,
  program: string[],
  again: string[],
): string {
  const { status, alreadyFinished, results, paths } = summary;
  const found = Object.entries(results).flatMap(([split, metrics]): Row[] =>
    metrics ? [[split, formatMetrics(metrics, summary.model?.best)]] : [],
  );
  const places = Object.entries(paths).flatMap(([name, path]): Row[] =>
    path ? [[name, shortPath(path)]] : [],
  );

  if (summary.model) {
    const { step, best } = summary.model;
    found.push(['weights', `step ${formatCount(step)}, ${best ? `the best by ${best}` : 'the last'}`]);
  }

  const next: Row[] = [];
  if (status === 'stopped') next.push(['continue', shellCommand([...program, ...again])]);
  else if (paths.model) {
    const [use, ...rest] =
      task.type === 'gan' ? ['generate', '--output', 'images.png'] : ['predict', 'INPUT'];
    next.push([use, shellCommand([...program, use, shortPath(paths.model), ...rest])]);
  }
  if (alreadyFinished) next.push(['start over', shellCommand([...program, ...again, '--fresh'])]);

  const sections = [found, places, next].filter((rows) => rows.length > 0).map(formatRows);
  return [headline(summary), ...sections].join('\n\n');
}

/** A sweep's closing summary: the ranked table, why trials failed, and what to type next. */
import { join } from 'node:path';
import { formatMeasure } from '../../common/figures.ts';
import { pathsIn } from '../../run/folder/contents.ts';
import { CSV_FILE } from '../../run/sweep/folder.ts';
import { namesIn } from '../../run/sweep/ranking-csv.ts';
import { isSettled, type Ranking, STATUSES, type Standing } from '../../run/sweep/standing.ts';
import type { SweepOutcome } from '../../run/sweep/sweep.ts';
import { formatRows, type Row } from '../terminal/format.ts';
import { section } from '../terminal/sections.ts';
import { shellCommand, shortPath } from '../terminal/shell.ts';

function headline({ metric, direction, trials }: Ranking): string {
  const counts = STATUSES.flatMap((status) => {
    const { length } = trials.filter((trial) => trial.status === status);
    return length > 0 ? `${length} ${status}` : [];
  });
  return `Trials by ${metric}, ${direction === 'min' ? 'lowest' : 'highest'} first: ${counts.join(', ')}.`;
}

function scoreCell({ score, status }: Standing): string {
  if (score !== undefined) return formatMeasure(score);
  return status === 'finished' ? 'no value' : status;
}

function table(ranking: Ranking): string[] {
  const { metric, trials } = ranking;
  const keys = namesIn(trials.map(({ settings }) => settings));
  const rows = trials.map((trial) => [
    trial.rank ?? '-',
    trial.name,
    scoreCell(trial),
    ...keys.map((key) => (Object.hasOwn(trial.settings, key) ? trial.settings[key] : '-')),
  ]);
  return section(headline(ranking), [['rank', 'trial', metric, ...keys], ...rows]);
}

/** Each cause once, under the trials that it ended. */
function causes(trials: readonly Standing[]): string[] {
  const errors = new Set(trials.flatMap(({ error }) => error ?? []));
  return [...errors].map((error) => {
    const ended = trials.filter((trial) => trial.error === error);
    return `${ended.map(({ name }) => name).join(', ')} ${ended[0].status}:\n${error.replace(/^/gm, '  ')}`;
  });
}

/** `program` is the words that start trainer, and `again` the arguments that run this sweep once more. */
export function describeSweep({ folder, ranking }: SweepOutcome, program: string[], again: string[]): string {
  const { trials } = ranking;
  const command = (...words: string[]): string => shellCommand([...program, ...words]);
  const next: Row[] = [];
  if (trials[0].rank !== undefined) {
    const best = join(folder, trials[0].name);
    next.push(
      ['table', shortPath(join(folder, CSV_FILE))],
      ['best', shortPath(best)],
      ['predict', command('predict', shortPath(pathsIn(best).model), 'INPUT')],
      ['compare', command('report', shortPath(folder))],
    );
  }
  if (!trials.every(isSettled)) next.push(['run the rest', command(...again)]);
  const closing = next.length > 0 ? [formatRows(next)] : [];
  return [...table(ranking), ...causes(trials), ...closing].join('\n\n');
}

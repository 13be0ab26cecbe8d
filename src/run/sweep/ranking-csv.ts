import { type Cell, csvLine } from '../../common/csv.ts';
import { own } from '../../recipe/spec.ts';
import { showValue } from '../../recipe/sweep/setting.ts';
import type { Ranking, Standing } from './standing.ts';

/** Every name that any of `records` has, in order of appearance. */
export function namesIn(records: readonly object[]): string[] {
  return [...new Set(records.flatMap((record) => Object.keys(record)))];
}

function metricsOf({ results = {} }: Standing): Record<string, number> {
  return Object.fromEntries(
    Object.entries(results).flatMap(([split, metrics]) =>
      Object.entries(metrics).map(([name, value]) => [`${split}/${name}`, value]),
    ),
  );
}

function settingCell(value: unknown): Cell {
  return value === undefined || typeof value === 'number' ? value : showValue(value);
}

export function rankingCsv({ metric, trials }: Ranking): string {
  const keys = namesIn(trials.map(({ settings }) => settings));
  const measured = trials.map(metricsOf);
  const metrics = [metric, ...namesIn(measured).filter((name) => name !== metric)];
  const rows = trials.map(({ rank, name, status, settings, step, error }, at): Cell[] => [
    rank,
    name,
    status,
    ...keys.map((key) => settingCell(own(settings, key))),
    ...metrics.map((each) => measured[at][each]),
    step,
    error,
  ]);
  return [['rank', 'trial', 'status', ...keys, ...metrics, 'step', 'error'], ...rows].map(csvLine).join('');
}

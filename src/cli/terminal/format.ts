/** Numbers and tables as people read them. */
import { formatCount, formatMeasure } from '../../common/figures.ts';
import { isBuiltInMetric } from '../../recipe/metrics.ts';
import type { Metrics } from '../../run/events.ts';

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  const pair = (large: number, unit: string, small: number, smallUnit: string): string =>
    `${Math.floor(large)}${unit}${String(Math.floor(small)).padStart(2, '0')}${smallUnit}`;
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return pair(whole / 60, 'm', whole % 60, 's');
  if (whole < 86_400) return pair(whole / 3600, 'h', (whole % 3600) / 60, 'm');
  return pair(whole / 86_400, 'd', (whole % 86_400) / 3600, 'h');
}

const MAIN_METRICS = [
  'loss',
  'accuracy',
  'top_k_accuracy',
  'mae',
  'rmse',
  'r2',
  'perplexity',
  'micro_f1',
  'recall_at_1',
  'mrr',
  'discriminator_loss',
  'swd',
  'count',
];
const MAIN_OF_A_HEAD = /\/(accuracy|mae|micro_f1)$/;

const isOfPlugin = (name: string): boolean => !name.includes('/') && !isBuiltInMetric(name);

/** The main metrics, plugins', and the one that is `watched`, such as `validation/f1`. The files have them all. */
export function formatMetrics(metrics: Metrics, watched?: string): string {
  return Object.entries(metrics)
    .filter(
      ([name]) =>
        MAIN_METRICS.includes(name) ||
        MAIN_OF_A_HEAD.test(name) ||
        isOfPlugin(name) ||
        watched === `validation/${name}`,
    )
    .map(([name, value]) => `${name} ${name === 'count' ? formatCount(value) : formatMeasure(value)}`)
    .join('  ');
}

export type Row = readonly [label: string, text: string];

/** Two aligned columns. */
export function formatRows(rows: readonly Row[]): string {
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, text]) => `  ${label.padEnd(width)}  ${text}`).join('\n');
}

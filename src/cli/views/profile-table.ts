import { formatCount } from '../../common/figures.ts';
import type { Profile } from '../../run/events.ts';
import { formatRows, type Row } from '../terminal/format.ts';
import { shortPath } from '../terminal/shell.ts';

export function describeProfile({ steps, phases, kernels, traceFile }: Profile): string {
  const whole = phases.reduce((sum, { ms }) => sum + ms, 0);
  const cells = (ms: number): string =>
    `${ms.toFixed(2).padStart(9)} ms ${((100 * ms) / whole).toFixed(1).padStart(5)}%`;
  return [
    `Time a step, over ${formatCount(steps)} step${steps === 1 ? '' : 's'}.`,
    formatRows(phases.filter(({ ms }) => ms > 0).map(({ name, ms }): Row => [name, cells(ms)])),
    formatRows(
      kernels.map(({ name, ms, calls }): Row => [name, `${cells(ms)}  ×${Number(calls.toFixed(1))}`]),
    ),
    formatRows([['trace', shortPath(traceFile)]]),
  ].join('\n\n');
}

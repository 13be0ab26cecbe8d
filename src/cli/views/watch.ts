/** Shows a run's events on a display. */

import { formatCount } from '../../common/figures.ts';
import type { RunEvent, RunListener, RunStarted } from '../../run/events.ts';
import type { Display } from '../terminal/display.ts';
import { formatMetrics, formatRows } from '../terminal/format.ts';
import { ProgressMeter } from '../terminal/progress-meter.ts';
import { shortPath } from '../terminal/shell.ts';

function introduce(run: RunStarted): string {
  const rows = Object.entries(run.rows)
    .filter(([, count]) => count !== undefined)
    .map(([split, count]) => `${formatCount(count)} ${split}`);
  const isResumed = run.step > 0 && run.step < run.totalSteps;
  const resumed = isResumed ? `, resuming after step ${formatCount(run.step)}` : '';
  return `${run.name}: ${run.model}, ${formatCount(run.parameters)} parameters${resumed}\n${formatRows([
    ['engine', run.engine],
    ['precision', run.precision],
    ['strategy', run.strategy],
    ['rows', rows.join(', ')],
    ['folder', shortPath(run.folder)],
  ])}`;
}

/** `now` gives seconds. */
export function watch(display: Display, now: () => number = () => performance.now() / 1000): RunListener {
  let meter: ProgressMeter | undefined;
  let shownAt = -Infinity;
  return (event: RunEvent): void => {
    switch (event.type) {
      case 'started':
        meter = new ProgressMeter(event.totalSteps);
        display.print(introduce(event));
        break;
      case 'step': {
        const time = now();
        meter?.add(event, time);
        if (meter && time - shownAt >= display.period) {
          shownAt = time;
          display.progress(meter.read());
        }
        break;
      }
      case 'busy':
        display.busy(event.doing);
        break;
      case 'evaluated':
        display.print(`step ${formatCount(event.step)}  ${event.split}  ${formatMetrics(event.metrics)}`);
        break;
      case 'notice':
        display.print(event.level === 'warning' ? `warning: ${event.message}` : event.message);
        break;
      default:
        event satisfies never;
    }
  };
}

/** A sweep's progress, as plain lines: several trials speak at once. */

import { formatCount, formatMeasure } from '../../common/figures.ts';
import type { LoadedSweep } from '../../recipe/sweep/load.ts';
import { showValues } from '../../recipe/sweep/setting.ts';
import type { Standing } from '../../run/sweep/standing.ts';
import type { SweepEvent } from '../../run/sweep/sweep.ts';
import { shortPath } from '../terminal/shell.ts';

function introduce(name: string, plan: Extract<SweepEvent, { type: 'planned' }>): string {
  const { folder, trials, toRun, parallel, unlisted } = plan;
  const work = toRun > 0 ? `${toRun} to run, ${parallel} at a time` : 'none left to run';
  const others = unlisted > 0 ? `\nTrials of earlier searches that stay there, unranked: ${unlisted}` : '';
  return `${name}: ${trials} trial${trials === 1 ? '' : 's'} in ${shortPath(folder)}, ${work}${others}`;
}

function ending({ status, score, step, error }: Standing, metric: string): string {
  if (error !== undefined) return `${status}: ${error.split('\n')[0]}`;
  if (score !== undefined) return `${status}  ${metric} ${formatMeasure(score)}`;
  return step === undefined ? 'stopped before its first step' : `${status} at step ${formatCount(step)}`;
}

export function watchSweep(
  { name, metric }: LoadedSweep,
  print: (line: string) => void,
): (event: SweepEvent) => void {
  const warned = new Set<string>();
  let [toRun, started] = [0, 0];
  return (event) => {
    switch (event.type) {
      case 'moved':
        print(`Moved the earlier sweep to ${shortPath(event.to)}`);
        break;
      case 'planned':
        toRun = event.toRun;
        print(introduce(name, event));
        break;
      case 'started': {
        const { trial, share } = event;
        const where = share.gpus.length > 0 ? ` on GPU ${share.gpus.join(',')}` : '';
        print(`${trial.name}  started (${++started} of ${toRun})${where}  ${showValues(trial.settings)}`);
        break;
      }
      case 'progress': {
        const { trial, step, totalSteps, loss } = event;
        print(
          `${trial.name}  step ${formatCount(step)} of ${formatCount(totalSteps)}  loss ${formatMeasure(loss)}`,
        );
        break;
      }
      case 'warning':
        // Once each: every trial has the same to say of the data.
        if (!warned.has(event.message)) print(`${event.trial.name}  warning: ${event.message}`);
        warned.add(event.message);
        break;
      case 'ended':
        print(`${event.standing.name}  ${ending(event.standing, metric)}`);
        break;
      default:
        event satisfies never;
    }
  };
}

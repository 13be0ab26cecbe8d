import { join } from 'node:path';
import { loadSweep } from '../../src/recipe/sweep/load.ts';
import { runSweep } from '../../src/run/sweep/sweep.ts';

/** Sweeps the folder's recipe.yml into its out/. */
export async function sweepIn(folder: string, changes: string[], options = {}) {
  const output = `output=${JSON.stringify(join(folder, 'out'))}`;
  const events = [];
  const { ranking } = await runSweep(loadSweep(join(folder, 'recipe.yml'), [output, ...changes]), {
    signal: new AbortController().signal,
    listener: (event) => events.push(event),
    ...options,
  });
  const started = events.filter(({ type }) => type === 'started').map(({ trial }) => trial.settings);
  return { trials: ranking.trials, events, started };
}

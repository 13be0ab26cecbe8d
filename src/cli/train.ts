/** `trainer --params recipe.yml` */

import { constants } from 'node:os';
import { resolve } from 'node:path';
import { InputError } from '../common/errors.ts';
import { findLauncher } from '../distributed/launchers.ts';
import { parseDuration } from '../recipe/interval.ts';
import { loadRecipe } from '../recipe/load.ts';
import type { Recipe } from '../recipe/recipe.ts';
import type { RunEvent, RunSummary } from '../run/events.ts';
import { compileEarly } from './compile-early.ts';
import { openDisplay } from './terminal/display.ts';
import { catchInterrupts } from './terminal/interrupt.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { ownCommand } from './terminal/shell.ts';
import { describeProfile } from './views/profile-table.ts';
import { describeSummary } from './views/summary.ts';
import { watch } from './views/watch.ts';

export interface TrainOptions {
  set?: string[];
  output?: string;
  stopAfter?: string;
  fresh?: boolean;
  profile?: boolean;
}

function parseStopAfter(text: string): { steps: number } | { seconds: number } {
  if (/^\d+$/.test(text) && Number(text) > 0) return { steps: Number(text) };
  const seconds = parseDuration(text);
  if (seconds !== undefined) return { seconds };
  throw new InputError(
    `--stop-after takes a number of steps above 0 or a duration such as 90s, 10m or 1h30m, not "${text}".`,
  );
}

export function parseOutput(text: string): string {
  // An unset shell variable would otherwise turn the working directory into the run's folder.
  if (text === '') throw new InputError('--output is empty. Name a folder, or leave the option out.');
  return resolve(text);
}

/** The options for the same run, without those that are meant for one call. */
export function repeatedOptions({ set = [], output }: Pick<TrainOptions, 'set' | 'output'>): string[] {
  return [...set.flatMap((change) => ['--set', change]), ...(output ? ['--output', output] : [])];
}

function isFirstNode({ strategy }: Recipe): boolean {
  return !('node_rank' in strategy && strategy.node_rank);
}

/** Returns the exit status. */
export async function train(file: string, options: TrainOptions): Promise<number> {
  const stopAfter = options.stopAfter === undefined ? undefined : parseStopAfter(options.stopAfter);
  const output = options.output === undefined ? undefined : parseOutput(options.output);
  const loaded = loadRecipe(file, options.set ?? []);
  if (options.profile && loaded.recipe.mode === 'test')
    throw new InputError('--profile times training steps, and mode: test takes none.');
  if (output) loaded.recipe.output = output;
  // A launcher starts this command once for each rank, and one voice a node is enough.
  const isSilent = (findLauncher(process.env)?.launcher?.localRank ?? 0) > 0;
  if (!isSilent) for (const warning of loaded.warnings) printProgress(warning);

  let hasStarted = false;
  const interruption = catchInterrupts(() => hasStarted, printProgress);
  // The engine loads only now, so that a mistake in the recipe is reported at once.
  const [{ runRecipe }, display] = await Promise.all([import('../run/run.ts'), openDisplay()]);
  const show = watch(display);
  const listener = (event: RunEvent): void => {
    if (event.type === 'started') compileEarly();
    hasStarted ||= event.type === 'started';
    if (!isSilent) show(event);
  };

  let summary: RunSummary;
  try {
    const fresh = options.fresh === true;
    summary = await runRecipe(loaded, {
      fresh,
      profile: options.profile,
      stopAfter,
      signal: interruption.signal,
      listener,
    });
  } finally {
    display.close();
  }

  if (loaded.isTranslated && summary.status === 'tested' && !isSilent && isFirstNode(loaded.recipe)) {
    const { writeUniversalResults } = await import('../record/results.ts');
    writeUniversalResults(summary.paths.folder, summary.results);
  }

  const again = ['--params', file, ...repeatedOptions(options)];
  if (summary.status === 'stopped' && loaded.recipe.checkpoint.resume !== 'auto') {
    again.push('--set', 'checkpoint.resume=auto');
  }
  if (!isSilent && summary.profile) await printResult(`${describeProfile(summary.profile)}\n`);
  if (!isSilent) await printResult(describeSummary(summary, loaded.recipe.task, ownCommand(), again));
  if (summary.interruptedRank === undefined || interruption.exitStatus() !== 0)
    return interruption.exitStatus();
  if (!isSilent) printProgress(`Stopped because rank ${summary.interruptedRank} got a signal.`);
  return 128 + constants.signals.SIGTERM;
}

/** `trainer sweep` */
import { loadSweep } from '../recipe/sweep/load.ts';
import type { SweepOutcome } from '../run/sweep/sweep.ts';
import { catchInterrupts } from './terminal/interrupt.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { ownCommand } from './terminal/shell.ts';
import { parseOutput, repeatedOptions } from './train.ts';

export interface SweepOptions {
  set?: string[];
  output?: string;
  parallel?: number;
  format: 'text' | 'json';
  dryRun?: boolean;
  fresh?: boolean;
}

/** To find where training diverges is part of a search, so that fails it only if nothing else is left. */
export function exitStatusOf({ ranking: { trials }, refused }: SweepOutcome): number {
  if (refused === trials.length) return 2;
  const statuses = trials.map(({ status }) => status);
  return statuses.includes('failed') || statuses.every((status) => status === 'diverged') ? 1 : 0;
}

/** Returns the exit status. */
export async function sweep(file: string, options: SweepOptions): Promise<number> {
  const output = options.output === undefined ? undefined : parseOutput(options.output);
  const loaded = loadSweep(file, options.set);
  for (const warning of loaded.warnings) printProgress(warning);

  const [{ runSweep }, { rankingJson }, { describeSweep }, { watchSweep }] = await Promise.all([
    import('../run/sweep/sweep.ts'),
    import('../run/sweep/folder.ts'),
    import('./views/sweep-summary.ts'),
    import('./views/sweep-watch.ts'),
  ]);
  const interruption = catchInterrupts(() => true, printProgress);
  const outcome = await runSweep(
    { ...loaded, output: output ?? loaded.output, parallel: options.parallel ?? loaded.parallel },
    {
      isDryRun: options.dryRun,
      fresh: options.fresh,
      signal: interruption.signal,
      listener: watchSweep(loaded, printProgress),
    },
  );

  const parallel = options.parallel ? ['--parallel', String(options.parallel)] : [];
  const again = ['sweep', file, ...repeatedOptions(options), ...parallel];
  await printResult(
    options.format === 'json'
      ? JSON.stringify({ ...rankingJson(outcome.ranking), folder: outcome.folder }, null, 2)
      : describeSweep(outcome, ownCommand(), again),
  );
  return options.dryRun ? 0 : interruption.exitStatus() || exitStatusOf(outcome);
}

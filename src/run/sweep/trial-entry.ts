/** The entry point of a trial's process. It is sent one recipe, and runs it as `trainer --params` would. */
import { type Failure, failureOf } from '../../distributed/failure.ts';
import { dieWithParent } from '../../distributed/orphan.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { RunEvent } from '../events.ts';
import { KeyError } from '../job.ts';
import { runRecipe } from '../run.ts';
import { cadence } from '../training/cadence.ts';

export type TrialNews =
  { type: 'progress'; step: number; totalSteps: number; loss: number } | { type: 'warning'; message: string };

export type TrialReport = TrialNews | { type: 'ended'; failure?: Failure };

const PROGRESS_EVERY = '15s';

const stopping = new AbortController();
/** Known once training has started. Until then there is nothing to save. */
let totalSteps: number | undefined;

function report(content: TrialReport, then: () => void = (): void => {}): void {
  // With a callback, a closed channel throws nothing.
  process.send?.(content, undefined, undefined, then);
}

function end(failure?: Failure): void {
  report({ type: 'ended', failure }, () => process.exit(0));
}

function relay(): (event: RunEvent) => void {
  const isProgressDue = cadence(PROGRESS_EVERY, 1);
  return (event) => {
    if (event.type === 'started') totalSteps = event.totalSteps;
    if (event.type === 'notice' && event.level === 'warning')
      report({ type: 'warning', message: event.message });
    if (event.type === 'step' && totalSteps && isProgressDue(event.step))
      report({ type: 'progress', step: event.step, totalSteps, loss: event.loss });
  };
}

async function run(recipe: Recipe): Promise<void> {
  await dieWithParent();
  // The sweep has the recipe's text, and finds the key's line there.
  const errorAt = (keyPath: string, message: string): KeyError => new KeyError(keyPath, message);
  await runRecipe(
    { recipe, warnings: [], isTranslated: false, errorAt },
    { fresh: false, signal: stopping.signal, listener: relay() },
  );
}

// One Ctrl-C arrives twice, from the terminal and from the sweep, so a second signal is not an order to quit.
for (const name of ['SIGINT', 'SIGTERM'])
  process.on(name, () => (totalSteps === undefined ? end() : stopping.abort()));
if (!process.connected) process.exit(1);
process.on('disconnect', () => process.exit(1));
process.once('message', (recipe: Recipe) => {
  run(recipe).then(
    () => end(),
    (error) => end(failureOf(error)),
  );
});

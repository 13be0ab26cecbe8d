import type { RunEvent, RunSummary as WholeSummary } from '../run/events.ts';
import { type Recipe, resolvedFrom } from './recipe.ts';

/** The rest of a run's summary serves the terminal, and is ours to change. */
export type RunSummary = Pick<
  WholeSummary,
  'status' | 'step' | 'totalSteps' | 'seconds' | 'alreadyFinished' | 'results' | 'paths'
>;

interface TrainOptions {
  /** The run does not wait for a promise that it returns, but `train` does before it settles. */
  onEvent?(event: RunEvent): unknown;
  /** Aborting finishes the step, saves, and resolves with the status `stopped`. */
  signal?: AbortSignal;
  /** As `--fresh`. */
  fresh?: boolean;
}

/** Does what `trainer --params` does, and prints nothing. */
export async function train(
  recipe: Recipe,
  { onEvent, signal, fresh = false }: TrainOptions = {},
): Promise<RunSummary> {
  const loaded = resolvedFrom(recipe);
  signal?.throwIfAborted();
  const { runRecipe } = await import('../run/run.ts');

  // An error in `onEvent` may come while a worker's message is read, where nobody could catch it.
  const stopping = new AbortController();
  const thrown: unknown[] = [];
  const pending = new Set<Promise<unknown>>();
  function fail(error: unknown): void {
    thrown.push(error);
    stopping.abort();
  }
  function listener(event: RunEvent): void {
    try {
      // A copy, since the run goes on to use some of what it tells.
      const result = thrown.length === 0 ? onEvent?.(structuredClone(event)) : undefined;
      if (!(result instanceof Promise)) return;
      const settled: Promise<unknown> = result.catch(fail).finally(() => pending.delete(settled));
      pending.add(settled);
    } catch (error) {
      fail(error);
    }
  }
  const { status, step, totalSteps, seconds, alreadyFinished, results, paths } = await runRecipe(loaded, {
    fresh,
    listener,
    signal: signal ? AbortSignal.any([signal, stopping.signal]) : stopping.signal,
  });
  await Promise.all(pending);
  if (thrown.length > 0) throw thrown[0];
  return { status, step, totalSteps, seconds, alreadyFinished, results, paths };
}

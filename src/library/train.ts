import type { RunEvent, RunSummary } from '../run/events.ts';
import { type Recipe, resolvedFrom } from './recipe.ts';

interface TrainOptions {
  onEvent?(event: RunEvent): void;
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
  function listener(event: RunEvent): void {
    try {
      if (thrown.length === 0) onEvent?.(event);
    } catch (error) {
      thrown.push(error);
      stopping.abort();
    }
  }
  const summary = await runRecipe(loaded, {
    fresh,
    listener,
    signal: signal ? AbortSignal.any([signal, stopping.signal]) : stopping.signal,
  });
  if (thrown.length > 0) throw thrown[0];
  return summary;
}

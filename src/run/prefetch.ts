/** Tells a feed which batches this worker is going to ask for. */
import { availableParallelism } from 'node:os';
import { randomKey } from '../common/random.ts';
import type { Draw } from '../data/dataset.ts';
import type { BatchRequest } from '../data/prefetch/batch-maker.ts';
import { type Feed, openFeed } from '../data/prefetch/feed.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { type MicroBatch, microBatches, rowsAtOnce } from './micro-batches.ts';
import type { Session } from './session.ts';

const MOST_THREADS_BY_DEFAULT = 4;

export function prefetchThreads({ data, strategy }: Recipe): number {
  const cores = availableParallelism() / (('workers' in strategy && strategy.workers) || 1);
  return data.prefetch_workers ?? Math.min(Math.max(Math.floor(cores / 2), 1), MOST_THREADS_BY_DEFAULT);
}

export function drawFor(
  { seed }: Recipe,
  step: number,
  { firstSample }: Pick<MicroBatch, 'firstSample'>,
): Draw {
  return { key: randomKey(seed, 'augment', step), firstSample };
}

function* requestsFrom({ recipe, length, network }: Session, firstStep: number): Generator<BatchRequest> {
  const { world } = network;
  for (let step = firstStep; step <= length.totalSteps; step++) {
    for (const micro of microBatches(length.order.at(step).rows, rowsAtOnce(recipe, world), world))
      yield { rows: micro.rows, draw: drawFor(recipe, step, micro) };
  }
}

export function trainingFeed(session: Session, firstStep: number): Feed {
  return openFeed(session.data.train, requestsFrom(session, firstStep), prefetchThreads(session.recipe));
}

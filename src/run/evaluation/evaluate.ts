import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Batch, Dataset } from '../../data/dataset.ts';
import { rowsInOrder } from '../../data/order.ts';
import { openFeed } from '../../data/prefetch/feed.ts';
import { gatherObjects } from '../../distributed/objects.ts';
import type { Format } from '../../engine/formats.ts';
import { tf } from '../../engine/tfjs.ts';
import { isRowCount } from '../../recipe/metrics.ts';
import { own } from '../../recipe/spec.ts';
import { type Evaluation, meanLosses, termsOf } from '../../tasks/task.ts';
import type { Metrics } from '../events.ts';
import { microBatches } from '../micro-batches.ts';
import { forward, type Network, shareStatistics } from '../network.ts';

export interface EvaluationOptions {
  /** Over all workers. */
  rowsAtOnce: number;
  precision: Format;
  /** Threads that make the next batches, if the dataset is worth it. */
  prefetchThreads?: number;
  /** Called on every rank with all ranks' next rows, in the dataset's order. */
  onOutcomes?(outcomes: object[]): void;
  /** Called with each batch that this rank counts. `rows` are the dataset's. */
  onBatch?(rows: Uint32Array, output: Float32Array, targets: Batch['targets']): void;
}

export async function evaluate(
  network: Network,
  dataset: Dataset,
  { rowsAtOnce, precision, prefetchThreads = 0, onOutcomes, onBatch }: EvaluationOptions,
): Promise<Evaluation> {
  const { task, world } = network;
  shareStatistics(network);
  const everyRow = rowsInOrder(dataset.size);
  const terms = 'loss' in task && task.comparesRows ? [] : termsOf(task);
  const sums = new Float64Array(terms.length);
  const tally = task.startTally();
  const feed = openFeed(dataset, microBatches(everyRow, rowsAtOnce, world), prefetchThreads);
  try {
    for (const { rows, isStandIn } of microBatches(everyRow, rowsAtOnce, world)) {
      const { inputs, targets } = feed.batch(rows);
      let outcomes: object[] = [];
      tf.tidy(() => {
        const output = forward(network, inputs, precision);
        if (isStandIn) return;
        for (const [at, { loss }] of terms.entries()) sums[at] += loss(output, targets).dataSync()[0];
        const scores = output.dataSync<'float32'>();
        tally.add(scores, targets);
        onBatch?.(rows, scores, targets);
        if (onOutcomes) outcomes = task.outcomes(output, targets);
      });
      onOutcomes?.(gatherObjects(world, outcomes).flat());
      await nextTurn();
    }
  } finally {
    await feed.close();
  }
  if (terms.length > 0) world.allReduce(sums);
  const count = dataset.countTargets(everyRow);
  const divisors = terms.map((term) => term.divisor(dataset, everyRow));
  const { loss, headLosses } = meanLosses(terms, sums, divisors);
  const ofHeads = terms.flatMap(({ name }) =>
    name ? [[`${name}/loss`, own(headLosses, name) ?? Number.NaN]] : [],
  );
  const { metrics, confusion } = tally.finish(world, { loss, count });
  return { metrics: { loss, ...Object.fromEntries(ofHeads), ...metrics, count }, confusion };
}

/** Named as in metrics.jsonl. */
export function underSplit(split: string, metrics: Metrics): Metrics {
  const scores = Object.entries(metrics).filter(([name]) => !isRowCount(name));
  return Object.fromEntries(scores.map(([name, value]) => [`${split}/${name}`, value]));
}

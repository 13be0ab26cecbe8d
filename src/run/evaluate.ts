import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Batch, Dataset } from '../data/dataset.ts';
import { rowsInOrder } from '../data/order.ts';
import { openFeed } from '../data/prefetch/feed.ts';
import { gatherObjects } from '../distributed/objects.ts';
import type { Format } from '../engine/formats.ts';
import { tf } from '../engine/tfjs.ts';
import { type Evaluation, lossDivisor } from '../tasks/task.ts';
import type { Metrics } from './events.ts';
import { microBatches } from './micro-batches.ts';
import { forward, type Network, shareStatistics } from './network.ts';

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
  const lossSum = new Float64Array(1);
  const tally = task.startTally();
  const feed = openFeed(dataset, microBatches(everyRow, rowsAtOnce, world), prefetchThreads);
  try {
    for (const { rows, isStandIn } of microBatches(everyRow, rowsAtOnce, world)) {
      const { inputs, targets } = feed.batch(rows);
      let outcomes: object[] = [];
      tf.tidy(() => {
        const output = forward(network, inputs, precision);
        if (isStandIn) return;
        lossSum[0] += task.loss(output, targets).dataSync()[0];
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
  world.allReduce(lossSum);
  const count = dataset.countTargets(everyRow);
  const loss = lossSum[0] / lossDivisor(task, dataset, everyRow);
  const { metrics, confusion } = tally.finish(world, { loss, count });
  return { metrics: { loss, ...metrics, count }, confusion };
}

/** Named as in metrics.jsonl. */
export function underSplit(split: string, metrics: Metrics): Metrics {
  const scores = Object.entries(metrics).filter(([name]) => name !== 'count');
  return Object.fromEntries(scores.map(([name, value]) => [`${split}/${name}`, value]));
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import { randomKey } from '../../common/random.ts';
import type { Dataset, Inputs } from '../../data/dataset.ts';
import { rowsInOrder } from '../../data/order.ts';
import type { ImageEncoding } from '../../data/preprocessing.ts';
import { tf } from '../../engine/tfjs.ts';
import { chain } from '../../nn/layers.ts';
import type { Layer } from '../../nn/pass.ts';
import { FAKE, REAL } from '../../tasks/gan.ts';
import type { Evaluation } from '../../tasks/task.ts';
import type { EvaluationOptions } from '../evaluation/evaluate.ts';
import { type MicroBatch, microBatches } from '../micro-batches.ts';
import { forward, shareStatistics } from '../network.ts';
import type { Session } from '../session.ts';
import { noiseFor, playersOf, running } from './images.ts';
import { SlicedDistance } from './sliced-distance.ts';

/** Sets the split's images against as many generated ones, from the same noise at every evaluation. */
export async function evaluateGan(
  { recipe, data, network }: Session,
  dataset: Dataset,
  { rowsAtOnce, precision }: EvaluationOptions,
): Promise<Evaluation> {
  const { task, world } = network;
  const players = playersOf(network);
  const { height, width, channels } = data.preprocessing.input as ImageEncoding;
  const key = randomKey(recipe.seed, 'evaluation');
  const tally = task.startTally();
  const distance = new SlicedDistance(dataset.size, height * width * channels);

  function judge({ rows, isStandIn }: MicroBatch, target: number, inputs: Inputs, toImages: Layer): void {
    const score: Layer = (x, pass) => {
      const images = toImages(x, pass);
      if (!isStandIn) distance.add(target, rows, images);
      return players.discriminator.forward(images, pass);
    };
    const scores = tf.tidy(() => forward(running(network, score), inputs, precision).dataSync<'float32'>());
    if (!isStandIn) tally.add(scores, new Int32Array(rows.length).fill(target));
  }

  try {
    shareStatistics(network);
    for (const micro of microBatches(rowsInOrder(dataset.size), rowsAtOnce, world)) {
      const noise = noiseFor(players, key, micro.firstSample, micro.rows.length);
      judge(micro, REAL, dataset.batch(micro.rows).inputs, chain());
      judge(micro, FAKE, noise, players.generator.forward);
      await nextTurn();
    }
    const count = dataset.size;
    const { metrics } = tally.finish(world, { loss: 0, count });
    return { metrics: { ...metrics, swd: distance.finish(world), count } };
  } finally {
    distance.dispose();
  }
}

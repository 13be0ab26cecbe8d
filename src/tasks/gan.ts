/** What a discriminator's score means: the logit that an image is real. */
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { Evaluation, Tally, Task } from './task.ts';

/** The targets of the data's images, and of the generator's. */
export const [REAL, FAKE] = [1, 0];

function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

/** Takes as many fake images as real ones. `loss` is the generator's. */
function scoreTally(): Tally {
  const sums = { loss: 0, discriminator_loss: 0, real_score: 0, fake_score: 0 };
  return {
    add(output, targets): void {
      for (const [row, score] of output.entries()) {
        const isReal = targets[row] === REAL;
        if (!isReal) sums.loss += softplus(-score);
        sums.discriminator_loss += softplus(isReal ? -score : score);
        sums[isReal ? 'real_score' : 'fake_score'] += 1 / (1 + Math.exp(-score));
      }
    },
    finish(world, { count }): Evaluation {
      const totals = Float64Array.from(Object.values(sums));
      world.allReduce(totals);
      return { metrics: Object.fromEntries(Object.keys(sums).map((name, at) => [name, totals[at] / count])) };
    },
  };
}

function predictsNothing(): never {
  throw new Error('A gan makes images, and predicts nothing.');
}

export function gan(): Task {
  return {
    outputs: 1,
    loss(output, targets): Tensor {
      const signs = Float32Array.from(targets, (target) => (target === REAL ? -1 : 1));
      return tf.sum(tf.softplus(tf.mul(output, tf.tensor(signs, output.shape))));
    },
    startTally: scoreTally,
    predictions: predictsNothing,
    outcomes: predictsNothing,
  };
}

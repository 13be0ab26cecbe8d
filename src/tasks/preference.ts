/** The output has two rows for each pair, chosen and then rejected. A target is the chance that chosen wins. */

import { sumOf } from '../common/sum.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { headAccuracies } from '../recipe/metrics.ts';
import { type Evaluation, rowOf, type SingleTask, type Tally, tidyNumber } from './task.ts';

const TIE = 0.5;

/** Pairs labelled as ties have no right order, and are left out. Equal scores are in the wrong order. */
function orderTally(heads: readonly string[]): Tally {
  const width = heads.length;
  const counts = new Float64Array(2 * width);
  const [right, decided] = [counts.subarray(0, width), counts.subarray(width)];
  return {
    add(output, targets): void {
      for (const [index, target] of targets.entries()) {
        if (target === TIE) continue;
        const head = index % width;
        const chosen = 2 * (index - head) + head;
        decided[head]++;
        if ((output[chosen] - output[chosen + width]) * (target - TIE) > 0) right[head]++;
      }
    },
    finish(world): Evaluation {
      world.allReduce(counts);
      const ofHeads = headAccuracies(heads).map((name, head) => [name, right[head] / decided[head]]);
      return { metrics: { accuracy: sumOf(right) / sumOf(decided), ...Object.fromEntries(ofHeads) } };
    },
  };
}

export function preference(heads: readonly string[], margin: number = 0): SingleTask {
  const width = heads.length;

  /** A bare number for a single head. */
  function byHead(values: Float32Array, row: number): number | Record<string, number> {
    const shown = Array.from(rowOf(values, row, width), tidyNumber);
    return width === 1 ? shown[0] : Object.fromEntries(heads.map((name, head) => [name, shown[head]]));
  }

  return {
    outputs: width,
    // With lead = chosen - rejected, -log sigmoid(lead), log(1 + exp(-lead)) and the cross-entropy over the two
    // scores all equal softplus(-lead), which cannot overflow. So the three losses differ only in the margin.
    loss(output, targets): Tensor {
      const [chosen, rejected] = tf.unstack(tf.reshape(output, [-1, 2, width]), 1);
      const lead = tf.sub(chosen, rejected);
      const chance = tf.tensor(targets, lead.shape);
      const ifChosenWins = tf.mul(chance, tf.softplus(tf.sub(margin, lead)));
      const ifRejectedWins = tf.mul(tf.sub(1, chance), tf.softplus(tf.add(margin, lead)));
      return tf.mul(tf.sum(tf.add(ifChosenWins, ifRejectedWins)), 1 / width);
    },
    startTally: () => orderTally(heads),
    predictions(output): object[] {
      const scores = output.dataSync<'float32'>();
      return Array.from({ length: output.shape[0] }, (_, row) => ({ prediction: byHead(scores, row) }));
    },
    outcomes(output, targets): object[] {
      const scores = output.dataSync<'float32'>();
      const chances = Float32Array.from(targets);
      return Array.from({ length: targets.length / width }, (_, pair) => ({
        label: byHead(chances, pair),
        chosen: byHead(scores, 2 * pair),
        rejected: byHead(scores, 2 * pair + 1),
      }));
    },
  };
}

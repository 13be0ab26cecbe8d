/** Any number of classes a row. Each has a logit of its own, and a target of 0 or 1. */

import { sumOf } from '../common/sum.ts';
import { ops } from '../engine/ops/index.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { ChoiceLossConfig } from '../recipe/sections/losses.ts';
import { choiceLoss } from './choice-loss.ts';
import { meanShares } from './class-counts.ts';
import { MOST_CLASSES_IN_DETAIL } from './classification.ts';
import { type Evaluation, rowOf, type SingleTask, type Tally, tidyNumber } from './task.ts';

/** scikit-learn's metrics for indicator matrices. */
function setTally(classes: number): Tally {
  const counts = new Float64Array(3 * classes + 1);
  const [right, predicted, labelled] = [0, 1, 2].map((part) =>
    counts.subarray(part * classes, (part + 1) * classes),
  );
  const exactRows = counts.subarray(-1);
  return {
    add(output, targets): void {
      for (let start = 0; start < targets.length; start += classes) {
        let isExact = true;
        for (let at = 0; at < classes; at++) {
          const [said, label] = [Number(output[start + at] > 0), targets[start + at]];
          right[at] += said * label;
          predicted[at] += said;
          labelled[at] += label;
          isExact &&= said === label;
        }
        exactRows[0] += Number(isExact);
      }
    },
    finish(world, { count }): Evaluation {
      world.allReduce(counts);
      const metrics = {
        accuracy: exactRows[0] / count,
        ...meanShares({ right, predicted, labelled }),
        micro_f1: (2 * sumOf(right)) / Math.max(1, sumOf(predicted) + sumOf(labelled)),
      };
      return { metrics };
    },
  };
}

export function multiLabel(classes: readonly string[], loss?: ChoiceLossConfig): SingleTask {
  const outputs = classes.length;
  const noOrYes = choiceLoss({ loss });

  function describe(output: Tensor, withEveryClass: boolean): object[] {
    const logits = output.dataSync<'float32'>();
    return Array.from({ length: output.shape[0] }, (_, row) => {
      const scores = rowOf(logits, row, outputs);
      const prediction = classes.filter((_name, at) => scores[at] > 0);
      if (!withEveryClass) return { prediction };
      const named = classes.map((name, at) => [name, tidyNumber(1 / (1 + Math.exp(-scores[at])))]);
      return { prediction, probabilities: Object.fromEntries(named) };
    });
  }

  return {
    outputs,
    // A sigmoid is the softmax of [0, logit], so each class is a choice of two, with every loss that a choice has.
    loss(output, targets, training): Tensor {
      const x = tf.reshape(output, [-1, 1]);
      const pairs = ops.linear({ x, weight: tf.tensor([[0], [1]]) }, { activation: 'none' });
      return tf.mul(noOrYes(pairs, Int32Array.from(targets), training), 1 / outputs);
    },
    startTally: () => setTally(outputs),
    predictions: (output) => describe(output, true),
    outcomes: (output, targets) =>
      describe(output, outputs <= MOST_CLASSES_IN_DETAIL).map((said, row) => ({
        label: classes.filter((_, at) => targets[row * outputs + at] === 1),
        ...said,
      })),
  };
}

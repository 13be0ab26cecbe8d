/** Cross-entropy in which some classes count for more, as with PyTorch's `weight`. */
import type { Dataset } from '../data/dataset.ts';
import { indexOfClass } from '../data/labels.ts';
import { tf } from '../engine/tfjs.ts';
import type { Task } from './task.ts';

/** scikit-learn's `rows / (classes * count)`. A class whose rows were all held out weighs 1. */
function balancedWeights(classes: number, { size, classOf }: Dataset): number[] {
  if (!classOf) throw new Error('Class weights need rows with classes.');
  const counts = new Array<number>(classes).fill(0);
  for (let row = 0; row < size; row++) counts[classOf(row)]++;
  return counts.map((count) => (count === 0 ? 1 : size / (classes * count)));
}

/** In the order of `classes`. One that is not named weighs 1. */
export function classWeights(
  stated: 'balanced' | Record<string, number>,
  classes: readonly string[],
  train: Dataset,
): number[] {
  if (stated === 'balanced') return balancedWeights(classes.length, train);
  const weights = classes.map(() => 1);
  for (const [label, weight] of Object.entries(stated)) weights[indexOfClass(label, classes)] = weight;
  return weights;
}

export function weightedCrossEntropy(weights: readonly number[]): Task['loss'] {
  return (logits, targets) => {
    const chosen = new Float32Array(logits.size);
    for (const [row, target] of targets.entries()) chosen[row * weights.length + target] = -weights[target];
    return tf.sum(tf.mul(tf.logSoftmax(logits), tf.tensor(chosen, logits.shape)));
  };
}

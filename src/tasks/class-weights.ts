/** What a row of each class counts for, as with PyTorch's `weight`. */

import { sumOf } from '../common/sum.ts';
import type { Dataset } from '../data/dataset.ts';
import { indexOfClass } from '../data/labels.ts';
import { targetOf } from './task.ts';

/** scikit-learn's `rows / (classes * count)`. A class whose rows were all held out weighs 1. */
function balancedWeights(classes: number, train: Dataset, column: number): number[] {
  const counts = new Array<number>(classes).fill(0);
  for (let row = 0; row < train.size; row++) {
    const label = targetOf(train, row, column);
    if (!Number.isNaN(label)) counts[label]++;
  }
  const labelled = sumOf(counts);
  return counts.map((count) => (count === 0 ? 1 : labelled / (classes * count)));
}

/** In the order of `classes`. One that is not named weighs 1. `column` is the label's place among a row's targets. */
export function classWeights(
  stated: 'balanced' | Record<string, number>,
  classes: readonly string[],
  train: Dataset,
  column: number,
): number[] {
  if (stated === 'balanced') return balancedWeights(classes.length, train, column);
  const weights = classes.map(() => 1);
  for (const [label, weight] of Object.entries(stated)) weights[indexOfClass(label, classes)] = weight;
  return weights;
}

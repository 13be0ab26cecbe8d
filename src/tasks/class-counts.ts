/** Metrics that follow from counting labels and predictions, with scikit-learn's conventions. */

import { sumOf } from '../common/sum.ts';
import { argMax } from './choice.ts';
import { type Evaluation, rowOf, type Tally } from './task.ts';

/** The means over the `scored` classes, which are by default those that were labelled or predicted. */
export function meanShares(
  { right, predicted, labelled }: Record<'right' | 'predicted' | 'labelled', Float64Array>,
  scored: number[] = [...right.keys()].filter((at) => labelled[at] + predicted[at] > 0),
): Evaluation['metrics'] {
  const meanShareOf = (whole: (at: number) => number): number =>
    sumOf(scored.map((at) => (right[at] === 0 ? 0 : right[at] / whole(at)))) / scored.length;
  return {
    precision: meanShareOf((at) => predicted[at]),
    recall: meanShareOf((at) => labelled[at]),
    f1: meanShareOf((at) => (predicted[at] + labelled[at]) / 2),
  };
}

/** Of the second class where there are two, else the mean over the classes that were labelled or predicted. */
export function precisionRecallTally(classes: number): Tally {
  const counts = new Float64Array(3 * classes);
  const [right, predicted, labelled] = [0, 1, 2].map((part) =>
    counts.subarray(part * classes, (part + 1) * classes),
  );
  return {
    add(output, targets): void {
      for (const [row, label] of targets.entries()) {
        const prediction = argMax(rowOf(output, row, classes));
        labelled[label]++;
        predicted[prediction]++;
        if (prediction === label) right[label]++;
      }
    },
    finish(world): Evaluation {
      world.allReduce(counts);
      return { metrics: meanShares({ right, predicted, labelled }, classes === 2 ? [1] : undefined) };
    },
  };
}

export function confusionTally(classes: readonly string[]): Tally {
  const size = classes.length;
  const cells = new Float64Array(size * size);
  return {
    add(output, targets): void {
      for (const [row, label] of targets.entries()) cells[label * size + argMax(rowOf(output, row, size))]++;
    },
    finish(world): Evaluation {
      world.allReduce(cells);
      const counts = classes.map((_, label) => [...cells.subarray(label * size, (label + 1) * size)]);
      return { metrics: {}, confusion: { classes, counts } };
    },
  };
}

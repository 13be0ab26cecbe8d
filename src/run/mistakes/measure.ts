/** How wrong the model is about one row. */
import { type Preprocessing, targetScale } from '../../data/preprocessing.ts';
import { argMax } from '../../tasks/choice.ts';
import { sumOf } from '../../tasks/task.ts';

/** Takes one row's output and targets. Above 0 only for a mistake. */
export type Measure = (output: Float32Array, targets: Float32Array | Int32Array) => number;

/** The cross-entropy, which goes on telling mistakes apart after their probabilities have rounded to 1. */
const wrongClass: Measure = (scores, [label]) => {
  const choice = argMax(scores);
  if (choice === label) return 0;
  let total = 0;
  for (const score of scores) total += Math.exp(score - scores[choice]);
  return scores[choice] - scores[label] + Math.log(total);
};

/** How far the side that should have lost is ahead, summed over the heads. Ties have no wrong order. */
const wrongOrder: Measure = (scores, chances) =>
  sumOf(
    Array.from(chances, (chance, head) =>
      Math.max(0, Math.sign(0.5 - chance) * (scores[head] - scores[chances.length + head])),
    ),
  );

/** The mean squared error, standardised as the loss is. */
function wrongValue(preprocessing: Preprocessing): Measure {
  const scale = targetScale(preprocessing);
  return (output, targets) => {
    let sum = 0;
    for (let at = 0; at < targets.length; at++)
      sum += (output[at] - (targets[at] - (scale?.mean[at] ?? 0)) / (scale?.deviation[at] ?? 1)) ** 2;
    return sum / targets.length;
  };
}

/** A language model has none: its rows are windows of text, with no one answer. */
export function measureFor(preprocessing: Preprocessing): Measure | undefined {
  switch (preprocessing.target.kind) {
    case 'class':
      return wrongClass;
    case 'value':
      return wrongValue(preprocessing);
    case 'preference':
      return wrongOrder;
    case 'next-token':
      return undefined;
  }
}

/** How wrong the model is about one row. */

import { sumOf } from '../../common/sum.ts';
import {
  type HeadsEncoding,
  outputsOf,
  type Scale,
  type TargetEncoding,
  targetWidth,
} from '../../data/preprocessing.ts';
import { argMax } from '../../tasks/choice.ts';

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
function wrongValue(scale: Scale | undefined): Measure {
  return (output, targets) => {
    let sum = 0;
    for (let at = 0; at < targets.length; at++)
      sum += (output[at] - (targets[at] - (scale?.mean[at] ?? 0)) / (scale?.deviation[at] ?? 1)) ** 2;
    return sum / targets.length;
  };
}

/** How far the logits that are on the wrong side of 0 are from it. */
const wrongLabels: Measure = (scores, flags) =>
  sumOf(scores.map((score, at) => Math.max(0, flags[at] === 1 ? -score : score)));

/** The sum over the heads that the row has a label for. */
function wrongHeads({ heads }: HeadsEncoding): Measure {
  const measures = heads.map((target) => measureFor({ target }) as Measure);
  return (output, targets) => {
    let [sum, scoreStart, targetStart] = [0, 0, 0];
    for (const [at, head] of heads.entries()) {
      const scores = output.subarray(scoreStart, scoreStart + outputsOf(head));
      const labels = targets.subarray(targetStart, targetStart + targetWidth(head));
      if (!Number.isNaN(labels[0])) sum += measures[at](scores, labels);
      scoreStart += scores.length;
      targetStart += labels.length;
    }
    return sum;
  };
}

/** A language model has none: its rows are windows of text, with no one answer. */
export function measureFor({ target }: { target: TargetEncoding }): Measure | undefined {
  switch (target.kind) {
    case 'class':
      return wrongClass;
    case 'value':
      return wrongValue(target.scale);
    case 'multi-label':
      return wrongLabels;
    case 'heads':
      return wrongHeads(target);
    case 'preference':
      return wrongOrder;
    case 'embedding':
    case 'none':
    case 'next-token':
      return undefined;
  }
}

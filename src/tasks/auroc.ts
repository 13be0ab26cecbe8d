/**
 * The exact area under the ROC curve: the chance that a row of a class outscores a row of another, a tie counting
 * half. Ranks exchange one score a row, that of its label, and each compares its own rows with those.
 */

import { sumOf } from '../common/sum.ts';
import { gatherObjects } from '../distributed/objects.ts';
import { argMax } from './choice.ts';
import { type Evaluation, rowOf, type Tally } from './task.ts';

/** Logarithms keep confident rows apart, whose probabilities would all round to 1. */
function logProbabilities(logits: Float32Array): Float32Array {
  const best = argMax(logits);
  let others = 0;
  for (let at = 0; at < logits.length; at++) if (at !== best) others += Math.exp(logits[at] - logits[best]);
  const logTotal = Math.log1p(others);
  return logits.map((logit) => logit - logits[best] - logTotal);
}

/** The length of the first stretch of `sorted` that passes `test`. */
function countWhile(sorted: Float32Array, test: (value: number) => boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function winsOver(score: number, sorted: Float32Array): number {
  const below = countWhile(sorted, (value) => value < score);
  const notAbove = sorted[below] === score ? countWhile(sorted, (value) => value <= score) : below;
  return sorted.length - (below + notAbove) / 2;
}

/** Of the second class where there are two, else the mean of each class against the rest. */
export function aurocTally(classes: number): Tally {
  const batches: { labels: Int32Array; scores: Float32Array }[] = [];
  const ownScores = Array.from({ length: classes }, (): number[] => []);
  return {
    add(output, targets): void {
      const scores = new Float32Array(output.length);
      for (const [row, label] of targets.entries()) {
        scores.set(logProbabilities(rowOf(output, row, classes)), row * classes);
        ownScores[label].push(scores[row * classes + label]);
      }
      batches.push({ labels: Int32Array.from(targets), scores });
    },
    finish(world, { count }): Evaluation {
      const ranks = gatherObjects(world, ownScores);
      const positives = ownScores.map((_, at) => Float32Array.from(ranks.flatMap((rank) => rank[at])).sort());
      const scored = (classes === 2 ? [1] : [...positives.keys()]).filter(
        (at) => positives[at].length > 0 && positives[at].length < count,
      );
      const wins = new Float64Array(classes);
      for (const { labels, scores } of batches) {
        for (const [row, label] of labels.entries())
          for (const at of scored)
            if (at !== label) wins[at] += winsOver(scores[row * classes + at], positives[at]);
      }
      world.allReduce(wins);
      const areas = scored.map((at) => wins[at] / (positives[at].length * (count - positives[at].length)));
      return { metrics: { auroc: sumOf(areas) / areas.length } };
    },
  };
}

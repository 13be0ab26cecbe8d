/** What the tasks that choose one of several things have in common. */

import { sumOf } from '../common/sum.ts';
import { IGNORED_TARGET } from '../data/dataset.ts';
import { type Evaluation, rowOf, type Tally, tidyNumber } from './task.ts';

export function argMax(scores: Float32Array): number {
  let best = 0;
  for (let index = 1; index < scores.length; index++) if (scores[index] > scores[best]) best = index;
  return best;
}

export function choose(scores: Float32Array): { choice: number; probabilities: number[] } {
  const choice = argMax(scores);
  const weights = Array.from(scores, (score) => Math.exp(score - scores[choice]));
  const total = sumOf(weights);
  return { choice, probabilities: weights.map((weight) => tidyNumber(weight / total)) };
}

/** How many scores are ahead of the target's, up to `most`. Of equal ones the first is ahead, as in `argMax`. */
export function placeAmong(scores: Float32Array, target: number, most: number = scores.length): number {
  const own = scores[target];
  let ahead = 0;
  for (let index = 0; index < scores.length && ahead < most; index++)
    if (scores[index] > own || (scores[index] === own && index < target)) ahead++;
  return ahead;
}

export function accuracyTally(choices: number, topK: number | undefined): Tally {
  const names = topK === undefined ? ['accuracy'] : ['accuracy', 'top_k_accuracy'];
  const hits = new Float64Array(names.length);
  return {
    add(output, targets): void {
      for (const [row, target] of targets.entries()) {
        if (target === IGNORED_TARGET) continue;
        const scores = rowOf(output, row, choices);
        if (placeAmong(scores, target, 1) < 1) hits[0]++;
        if (topK !== undefined && placeAmong(scores, target, topK) < topK) hits[1]++;
      }
    },
    finish(world, { count }): Evaluation {
      world.allReduce(hits);
      return { metrics: Object.fromEntries(names.map((name, at) => [name, hits[at] / count])) };
    },
  };
}

import type { Tensor } from '../engine/tfjs.ts';
import { aurocTally } from './auroc.ts';
import { accuracyTally, choose, crossEntropy } from './choice.ts';
import { confusionTally, precisionRecallTally } from './class-counts.ts';
import { weightedCrossEntropy } from './class-weights.ts';
import { type Evaluation, rowOf, type Tally, type Task } from './task.ts';

/** Past this, evaluation leaves out whatever keeps a number for each class and row, or for each pair of classes. */
export const MOST_CLASSES_IN_DETAIL = 100;

function together(tallies: readonly Tally[]): Tally {
  return {
    add(output, targets): void {
      for (const tally of tallies) tally.add(output, targets);
    },
    finish(world, totals): Evaluation {
      const parts = tallies.map((tally) => tally.finish(world, totals));
      return Object.assign({}, ...parts, {
        metrics: Object.assign({}, ...parts.map(({ metrics }) => metrics)),
      });
    },
  };
}

export function classification(
  classes: readonly string[],
  topK?: number,
  classWeights?: readonly number[],
): Task {
  const outputs = classes.length;
  const isDetailed = outputs <= MOST_CLASSES_IN_DETAIL;

  function describe(output: Tensor, withEveryClass: boolean): object[] {
    const scores = output.dataSync<'float32'>();
    return Array.from({ length: output.shape[0] }, (_, row) => {
      const { choice, probabilities } = choose(rowOf(scores, row, outputs));
      const likeliest = { prediction: classes[choice], probability: probabilities[choice] };
      if (!withEveryClass) return likeliest;
      const named = classes.map((name, index) => [name, probabilities[index]]);
      return { ...likeliest, probabilities: Object.fromEntries(named) };
    });
  }

  return {
    outputs,
    classWeights,
    loss: classWeights ? weightedCrossEntropy(classWeights) : crossEntropy,
    startTally: () =>
      together([
        accuracyTally(outputs, topK),
        precisionRecallTally(outputs),
        ...(isDetailed ? [aurocTally(outputs), confusionTally(classes)] : []),
      ]),
    predictions: (output) => describe(output, true),
    outcomes: (output, targets) =>
      describe(output, isDetailed).map((said, row) => ({ label: classes[targets[row]], ...said })),
  };
}

import type { Tensor } from '../engine/tfjs.ts';
import { aurocTally } from './auroc.ts';
import { accuracyTally, choose } from './choice.ts';
import { type ChoiceLossOptions, choiceLoss } from './choice-loss.ts';
import { confusionTally, precisionRecallTally } from './class-counts.ts';
import { rowOf, type SingleTask, together } from './task.ts';

/** Past this, evaluation leaves out whatever keeps a number for each class and row, or for each pair of classes. */
export const MOST_CLASSES_IN_DETAIL = 100;

export function classification(
  classes: readonly string[],
  topK?: number,
  options: ChoiceLossOptions = {},
): SingleTask {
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
    classWeights: options.classWeights,
    loss: choiceLoss(options),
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

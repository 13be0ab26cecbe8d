import { IGNORED_TARGET } from '../data/dataset.ts';
import { accuracyTally, argMax, choose } from './choice.ts';
import { type ChoiceLossOptions, choiceLoss } from './choice-loss.ts';
import { type Evaluation, rowOf, type SingleTask, type Tally } from './task.ts';

export function languageModel(
  vocabulary: number,
  decode: (token: number) => string,
  topK?: number,
  options?: ChoiceLossOptions,
): SingleTask {
  return {
    outputs: vocabulary,
    loss: choiceLoss(options),
    startTally(): Tally {
      const { add, finish } = accuracyTally(vocabulary, topK);
      return {
        add,
        finish: (world, totals): Evaluation => ({
          metrics: { ...finish(world, totals).metrics, perplexity: Math.exp(totals.loss) },
        }),
      };
    },
    predictions(output, lengths): object[] {
      const [rows, length] = output.shape as number[];
      const scores = output.dataSync<'float32'>();
      return Array.from({ length: rows }, (_, row) => {
        const lastToken = row * length + (lengths?.[row] ?? length) - 1;
        const { choice, probabilities } = choose(rowOf(scores, lastToken, vocabulary));
        return { prediction: decode(choice), probability: probabilities[choice] };
      });
    },
    outcomes(output, targets): object[] {
      const [rows, length] = output.shape as number[];
      const scores = output.dataSync<'float32'>();
      return Array.from({ length: rows }, (_, row) => {
        const places = Array.from({ length }, (_, at) => row * length + at).filter(
          (place) => targets[place] !== IGNORED_TARGET,
        );
        return {
          label: places.map((place) => decode(targets[place])),
          prediction: places.map((place) => decode(argMax(rowOf(scores, place, vocabulary)))),
        };
      });
    },
  };
}

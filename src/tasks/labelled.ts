/** The tasks that predict a label. Each may be the whole task, or one head among several. */
import type { Dataset } from '../data/dataset.ts';
import { type HeadEncoding, type HeadsEncoding, targetWidth } from '../data/preprocessing.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { distillOf, headsOf, type LabelConfig } from '../recipe/heads.ts';
import type { TaskConfig } from '../recipe/recipe.ts';
import { classWeights } from './class-weights.ts';
import { classification } from './classification.ts';
import { type Head, multiTask } from './heads.ts';
import { multiLabel } from './multi-label.ts';
import { pluginLoss } from './plugin-loss.ts';
import { huber, regression, type ValueLoss } from './regression.ts';
import type { MultiTask, SingleTask } from './task.ts';

type ConfigOf<Type> = Partial<Extract<LabelConfig, { type: Type }>>;

function classTask(
  classes: string[],
  config: ConfigOf<'classification'>,
  train: Dataset | undefined,
  column: number,
): SingleTask {
  const { loss, top_k: topK, class_weights: stated } = config;
  const weights = stated && train && classWeights(stated, classes, train, column);
  if (loss?.type !== 'plugin')
    return classification(classes, topK, { loss, classWeights: weights, distill: distillOf(config) });
  const ofRows = pluginLoss(loss);
  return {
    ...classification(classes, topK, { classWeights: weights }),
    loss(output, labels): Tensor {
      const losses = ofRows(output, tf.tensor(labels, [labels.length], 'int32'));
      return tf.sum(
        weights
          ? tf.mul(
              losses,
              Array.from(labels, (label) => weights[label]),
            )
          : losses,
      );
    },
  };
}

function valueLoss({ loss }: ConfigOf<'regression'>): ValueLoss | undefined {
  if (loss?.type !== 'plugin') return loss?.type === 'huber' ? huber(loss.delta) : undefined;
  const ofRows = pluginLoss(loss);
  return (output, targets) => tf.sum(ofRows(output, targets));
}

/** `column` is the label's place among a row's targets. */
export function labelledTask(
  target: HeadEncoding,
  config?: TaskConfig | LabelConfig,
  train?: Dataset,
  column = 0,
): SingleTask {
  switch (target.kind) {
    case 'class':
      return classTask(target.classes, config?.type === 'classification' ? config : {}, train, column);
    case 'value':
      return regression(
        target.size,
        target.scale,
        config?.type === 'regression' ? valueLoss(config) : undefined,
      );
    case 'multi-label':
      return multiLabel(target.classes, config?.type === 'multi-label' ? config.loss : undefined);
  }
}

export function headsTask({ heads }: HeadsEncoding, config?: TaskConfig, train?: Dataset): MultiTask {
  const configs = new Map((config ? headsOf(config) : []).map((head) => [head.name, head.config]));
  let end = 0;
  return multiTask(
    heads.map((head): Head => {
      const [own, start, width] = [configs.get(head.name), end, targetWidth(head)];
      end += width;
      return {
        name: head.name,
        weight: own?.weight ?? 1,
        task: labelledTask(head, own, train, start),
        targets: { start, width },
        takesClasses: head.kind === 'class',
      };
    }),
  );
}

/** Cross-entropy, and what a recipe may make of it. */
import { ops } from '../engine/ops/index.ts';
import { tf } from '../engine/tfjs.ts';
import type { DistillConfig } from '../recipe/heads.ts';
import type { ChoiceLossConfig } from '../recipe/sections/losses.ts';
import type { Loss } from './task.ts';

export interface ChoiceLossOptions {
  loss?: ChoiceLossConfig;
  distill?: DistillConfig;
  classWeights?: readonly number[];
}

/** Like dropout, smoothing and the teacher act in training alone, so that evaluations compare across them. */
export function choiceLoss({ loss, distill, classWeights }: ChoiceLossOptions = {}): Loss {
  const weights = classWeights && Float32Array.from(classWeights);
  const gamma = loss?.type === 'focal' ? loss.gamma : 0;
  return (logits, labels, training) => {
    const targets = tf.tensor(labels, logits.shape.slice(0, -1), 'int32');
    const smoothing = training && loss?.type === 'cross-entropy' ? loss.label_smoothing : 0;
    const teacher = training?.teacher;
    if (!weights && !teacher && gamma === 0 && smoothing === 0) return ops.crossEntropy({ logits, targets });
    const { temperature = 1, weight: teacherShare = 0 } = (teacher && distill) ?? {};
    return ops.softCrossEntropy(
      { logits, targets, teacher },
      { classWeights: weights, smoothing, gamma, temperature, teacherShare },
    );
  };
}

/** The formula is in ops/soft-cross-entropy.ts. */
import type { FloatArray } from '../formats.ts';
import type { Loops } from '../host/routines.ts';
import { inFp32 } from './fp32.ts';
import { softmax } from './softmax.ts';

/** Writes the softmax at `temperature`, and returns the log of its sum of exponentials. */
function softened(scores: Float32Array, temperature: number, chances: Float32Array): number {
  for (let i = 0; i < scores.length; i++) chances[i] = scores[i] / temperature;
  return softmax(chances, chances);
}

export const softCrossEntropy: Loops['softCrossEntropy'] = (logits, targets, teacher, ...rest) => {
  const [classWeights, smoothing, gamma, temperature, teacherShare, weight, gradient] = rest;
  const classes = logits.length / targets.length;
  const weights = classWeights ?? new Float32Array(classes).fill(1);
  const allWeights = weights.reduce((sum, one) => sum + one, 0);
  const spread = ((1 - teacherShare) * smoothing) / classes;
  const [chances, ours, theirs] = [0, 1, 2].map(() => new Float32Array(classes));

  function rowLoss(
    target: number,
    scores: Float32Array,
    advice?: Float32Array,
    slopes?: Float32Array,
  ): number {
    const logTotal = softmax(scores, chances);
    const surprise = logTotal - scores[target];
    const miss = Math.max(-Math.expm1(-surprise), 0);
    const own = (1 - teacherShare) * (1 - smoothing) * weights[target] * miss ** gamma;
    const ownSlope = miss > 0 ? own * (1 + (gamma * chances[target] * surprise) / miss) : own;
    const taught = teacherShare * weights[target] * temperature;

    let loss = own * surprise;
    if (smoothing > 0) for (let i = 0; i < classes; i++) loss += spread * weights[i] * (logTotal - scores[i]);
    if (advice) {
      loss +=
        taught * temperature * (softened(scores, temperature, ours) - softened(advice, temperature, theirs));
      for (let i = 0; i < classes; i++) loss += taught * theirs[i] * (advice[i] - scores[i]);
    }
    if (!slopes) return loss;
    for (let i = 0; i < classes; i++) {
      const hard =
        ownSlope * (chances[i] - Number(i === target)) + spread * (allWeights * chances[i] - weights[i]);
      slopes[i] = weight * (hard + taught * (ours[i] - theirs[i]));
    }
    return loss;
  }

  let total = 0;
  for (const [row, target] of targets.entries()) {
    const part = (all?: FloatArray): FloatArray | undefined =>
      all?.subarray(row * classes, (row + 1) * classes);
    if (target < 0) part(gradient)?.fill(0);
    else
      total += inFp32(({ read, write }) =>
        rowLoss(target, read(part(logits) as FloatArray), read(part(teacher)), write(part(gradient))),
      );
  }
  return total;
};

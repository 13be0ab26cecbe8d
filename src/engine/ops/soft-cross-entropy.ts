/** Cross-entropy with its usual variations, in one pass over the logits. */
import { type Tensor, tf } from '../tfjs.ts';

/**
 * The sum, over all rows whose target is not negative, of `1 - teacherShare` times the loss against the target and
 * `teacherShare` times `temperature² KL(teacher ‖ logits)`. Only the logits get a gradient.
 */
export interface SoftCrossEntropy {
  inputs: { logits: Tensor; targets: Tensor; teacher?: Tensor };
  options: {
    /** As in PyTorch. A row's divergence from the teacher weighs what its target does. */
    classWeights?: Float32Array;
    /** The share of the target that is spread evenly over the classes. */
    smoothing: number;
    /** The target's own term is multiplied by `(1 - p) ** gamma`. */
    gamma: number;
    temperature: number;
    teacherShare: number;
  };
}

/** Keeps the slope of a power below 1 finite at 0. */
const TINY = 1e-30;

function logSoftmax(scores: Tensor): Tensor {
  return tf.sub(scores, tf.logSumExp(scores, -1, true));
}

export function softCrossEntropy(
  { logits, targets, teacher }: SoftCrossEntropy['inputs'],
  { classWeights, smoothing, gamma, temperature, teacherShare }: SoftCrossEntropy['options'],
): Tensor {
  const classes = logits.shape[logits.rank - 1];
  const labels = tf.reshape(targets, [-1, 1]);
  const weights = classWeights ? tf.tensor1d(classWeights) : tf.ones([classes]);
  const isTarget = tf.cast(tf.equal(labels, tf.range(0, classes, 1, 'int32')), 'float32');
  const chosen = tf.mul(isTarget, weights);
  const asRows = (scores: Tensor): Tensor => tf.reshape(scores, [-1, classes]);

  const logs = logSoftmax(asRows(logits));
  const focus = gamma === 0 ? 1 : tf.pow(tf.maximum(tf.neg(tf.expm1(logs)), TINY), gamma);
  const spread = tf.mul(tf.sum(isTarget, 1, true), tf.mul(weights, smoothing / classes));
  const wanted = tf.add(tf.mul(tf.mul(chosen, 1 - smoothing), focus), spread);
  const hard = tf.mul(tf.sum(tf.mul(wanted, logs)), teacherShare - 1);
  if (!teacher) return hard;

  const [ours, theirs] = [logits, teacher].map((scores) => logSoftmax(tf.div(asRows(scores), temperature)));
  const divergences = tf.sum(tf.mul(tf.exp(theirs), tf.sub(theirs, ours)), 1);
  return tf.add(
    hard,
    tf.mul(tf.sum(tf.mul(divergences, tf.sum(chosen, 1))), teacherShare * temperature ** 2),
  );
}

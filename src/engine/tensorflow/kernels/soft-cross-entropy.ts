import type { Kernel } from '../../engine.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { asMatrix, cast, formatOfTensor, indexTensor, indices, run, wide } from '../tensors.ts';

/** Keeps a quotient finite where the model is sure and right. */
const TINY = 1e-30;

function rowSums(matrix: Tensor): Tensor {
  return tf.sum(matrix, 1, true);
}

export const softCrossEntropy: Kernel<'softCrossEntropy'> = (
  { logits, targets, teacher },
  options,
  { hold },
) => {
  const { classWeights, smoothing, gamma, temperature, teacherShare } = options;
  const { shape } = logits;
  const format = formatOfTensor(logits);
  const classes = shape[shape.length - 1];
  const labels = indices(targets, -Infinity, classes);
  const column = (valueAt: (label: number) => number): Tensor =>
    tf.tensor(
      Float32Array.from(labels, (label) => (label < 0 ? 0 : valueAt(label))),
      [labels.length, 1],
    );
  const rowWeights = column((label) => classWeights?.[label] ?? 1);
  const weights = tf.tensor1d(classWeights ?? new Float32Array(classes).fill(1));
  const logsOf = (scores: Tensor, divisor: number): Tensor =>
    run('LogSoftmax', [tf.div(asMatrix(wide(scores)), divisor)]);

  const logs = logsOf(logits, 1);
  const chances = tf.exp(logs);
  const isTarget = run('OneHot', [
    indexTensor(labels),
    tf.scalar(classes, 'int32'),
    tf.scalar(1),
    tf.scalar(0),
  ]);
  const ownLog = rowSums(tf.mul(isTarget, logs));
  const miss = tf.maximum(tf.neg(run('Expm1', [ownLog])), TINY);
  const own = tf.mul(
    tf.mul(rowWeights, (1 - teacherShare) * (1 - smoothing)),
    run('Pow', [miss, tf.scalar(gamma)]),
  );
  const ownSlope = tf.mul(own, tf.sub(1, tf.div(tf.mul(tf.mul(tf.exp(ownLog), ownLog), gamma), miss)));
  const spread = column(() => ((1 - teacherShare) * smoothing) / classes);
  let losses = tf.neg(tf.add(tf.mul(own, ownLog), tf.mul(spread, rowSums(tf.mul(logs, weights)))));
  let slopes = tf.add(
    tf.mul(ownSlope, tf.sub(chances, isTarget)),
    tf.mul(spread, tf.sub(tf.mul(chances, tf.sum(weights)), weights)),
  );
  if (teacher) {
    const [ours, theirs] = [logsOf(logits, temperature), logsOf(teacher, temperature)];
    const taught = tf.mul(rowWeights, teacherShare * temperature);
    const wanted = tf.exp(theirs);
    losses = tf.add(
      losses,
      tf.mul(tf.mul(taught, temperature), rowSums(tf.mul(wanted, tf.sub(theirs, ours)))),
    );
    slopes = tf.add(slopes, tf.mul(taught, tf.sub(tf.exp(ours), wanted)));
  }
  const kept = hold(slopes);

  return {
    output: tf.sum(losses),
    backward: (dy) => ({ logits: cast(tf.reshape(tf.mul(kept, wide(dy)), shape), format) }),
  };
};

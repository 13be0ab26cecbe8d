import type { Kernel } from '../../engine.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { loops } from '../routines.ts';
import { empty, expectShape, floats, formatOfTensor, fp32, indices } from '../tensors.ts';

export const crossEntropy: Kernel<'crossEntropy'> = (inputs, _, { hold }) => {
  const logits = hold(inputs.logits);
  expectShape('The targets', inputs.targets, logits.shape.slice(0, -1));
  const targets = indices(inputs.targets, -Infinity, logits.shape[logits.rank - 1]);

  return {
    output: tf.scalar(loops.crossEntropy(floats(logits), targets)),
    backward(dy) {
      const gradient = empty(logits.shape, formatOfTensor(logits));
      loops.crossEntropyBackward(floats(logits), targets, fp32(dy)[0], floats(gradient));
      return { logits: gradient };
    },
  };
};

export const softCrossEntropy: Kernel<'softCrossEntropy'> = (inputs, options, { hold }) => {
  const { classWeights, smoothing, gamma, temperature, teacherShare } = options;
  const logits = hold(inputs.logits);
  const teacher = inputs.teacher && hold(inputs.teacher);
  const classes = logits.shape[logits.rank - 1];
  expectShape('The targets', inputs.targets, logits.shape.slice(0, -1));
  expectShape('The teacher', teacher, logits.shape);
  if (classWeights && classWeights.length !== classes)
    throw new RangeError(`${classWeights.length} weights do not fit ${classes} classes`);
  const targets = indices(inputs.targets, -Infinity, classes);
  const settings = [classWeights, smoothing, gamma, temperature, teacherShare] as const;
  const run = (weight: number, gradient?: Tensor): number =>
    loops.softCrossEntropy(floats(logits), targets, floats(teacher), ...settings, weight, floats(gradient));

  return {
    output: tf.scalar(run(1)),
    backward(dy) {
      const gradient = empty(logits.shape, formatOfTensor(logits));
      run(fp32(dy)[0], gradient);
      return { logits: gradient };
    },
  };
};

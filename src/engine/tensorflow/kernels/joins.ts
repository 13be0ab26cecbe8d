/** The ops that make one row of several. */
import type { Kernel } from '../../engine.ts';
import { samplesOfRows } from '../../ops/sequence-definitions.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { cast, gatherRows, indexTensor, run, wide } from '../tensors.ts';
import { linear } from './linear.ts';

export const concat: Kernel<'concat'> = ({ a, b }, _, { format }) => ({
  output: cast(tf.concat([a, b], 1), format),
  backward(dy) {
    const [left, right] = tf.split(dy, [a.shape[1], b.shape[1]] as number[], 1);
    return { a: cast(left, format), b: cast(right, format) };
  },
});

export const average: Kernel<'average'> = ({ x }, { lengths }, { format, hold }) => {
  const samples = hold(indexTensor(samplesOfRows(lengths, x.shape[0])));
  const divided = (rows: Tensor): Tensor => tf.div(rows, tf.tensor([...lengths], [lengths.length, 1]));
  // The last row is the filler's.
  const sums = run('UnsortedSegmentSum', [wide(x), samples, tf.scalar(lengths.length + 1, 'int32')]);
  return {
    output: cast(divided(tf.slice(sums, 0, lengths.length)), format),
    backward(dy) {
      const each = tf.pad(divided(dy), [
        [0, 1],
        [0, 0],
      ]);
      return { x: cast(gatherRows(each, samples), format) };
    },
  };
};

/** A linear layer over the products of each of `a`'s values with each of `b`'s. */
export const bilinear: Kernel<'bilinear'> = ({ a, b, weight, bias }, _, context) => {
  const [column, row] = [tf.expandDims(a, 2), tf.expandDims(b, 1)].map(context.hold);
  const products = tf.mul(column, row);
  const { output, backward } = linear(
    { x: tf.reshape(products, [a.shape[0], -1]), weight: tf.reshape(weight, [bias.size, -1]), bias },
    { activation: 'none' },
    context,
  );
  return {
    output,
    backward(dy, request) {
      const gradients = backward(dy, {
        ...request,
        wants: (name) => name === 'x' || request.wants(name),
        destination: () => undefined,
      });
      const dx = tf.reshape(gradients.x as Tensor, products.shape);
      return {
        a: tf.sum(tf.mul(dx, row), 2),
        b: tf.sum(tf.mul(dx, column), 1),
        weight: gradients.weight && tf.reshape(gradients.weight, weight.shape),
        bias: gradients.bias,
      };
    },
  };
};

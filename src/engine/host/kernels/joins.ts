/** The ops that make one row of several. */
import type { Kernel } from '../../engine.ts';
import { samplesOfRows } from '../../ops/sequence-definitions.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { loops, primitives } from '../routines.ts';
import { cast, empty, expectShape, floats, formatOfTensor, fp32 } from '../tensors.ts';
import { linear } from './linear.ts';

export const concat: Kernel<'concat'> = ({ a, b }, _, { format }) => {
  const [rows, left] = a.shape as number[];
  const [, right] = b.shape as number[];
  expectShape('The second part', b, [rows, right]);
  const output = empty([rows, left + right], format);
  loops.copyColumns(floats(a), 0, floats(output), 0, rows, left);
  loops.copyColumns(floats(b), 0, floats(output), left, rows, right);
  const columnsOf = (dy: Tensor, first: number, count: number): Tensor => {
    const part = empty([rows, count], formatOfTensor(dy));
    loops.copyColumns(floats(dy), first, floats(part), 0, rows, count);
    return part;
  };
  return { output, backward: (dy) => ({ a: columnsOf(dy, 0, left), b: columnsOf(dy, left, right) }) };
};

export const average: Kernel<'average'> = ({ x }, { lengths }, { format }) => {
  const [rows, width] = x.shape as number[];
  const samples = samplesOfRows(lengths, rows);
  const size = lengths.length * width;
  const shares = (): Float32Array => {
    const values = fp32(empty([size], 'fp32'));
    for (const [sample, length] of lengths.entries())
      values.fill(1 / length, sample * width, (sample + 1) * width);
    return values;
  };
  // The last row is the filler's.
  const withSpareRow = (): Float32Array => fp32(empty([size + width], 'fp32')).fill(0, size);

  const [sums, output] = [withSpareRow(), empty([lengths.length, width], format)];
  loops.scatterRows(samples, floats(x), sums);
  loops.multiply(sums.subarray(0, size), shares(), floats(output));
  return {
    output,
    backward(dy) {
      const [each, dx] = [withSpareRow(), empty([rows, width], format)];
      loops.multiply(floats(dy), shares(), each.subarray(0, size));
      loops.gatherRows(samples, each, floats(dx));
      return { x: dx };
    },
  };
};

/** A product of matrices for each row of the tensors. */
function rowByRow(left: Tensor, right: Tensor, result: Tensor, rows: number, inner: number): Tensor {
  const [samples] = result.shape;
  const columns = right.size / samples / inner;
  for (let sample = 0; sample < samples; sample++) {
    const [one, other, product] = [left, right, result].map((tensor) =>
      floats(tensor).subarray((sample * tensor.size) / samples, ((sample + 1) * tensor.size) / samples),
    );
    primitives.matmul(one, other, product, { rows, inner, columns });
  }
  return result;
}

/** A linear layer over the products of each of `a`'s values with each of `b`'s. */
export const bilinear: Kernel<'bilinear'> = (inputs, _, context) => {
  const { weight, bias } = inputs;
  const [a, b] = [inputs.a, inputs.b].map((factor) => context.hold(cast(factor, 'fp32')));
  const [samples, left] = a.shape as number[];
  const right = b.size / samples;
  expectShape('The second factor', b, [samples, right]);
  expectShape('The weight', weight, [bias.size, left, right]);
  const x = rowByRow(a, b, empty([samples, left * right], 'fp32'), left, 1);
  const { output, backward } = linear(
    { x, weight: tf.reshape(weight, [bias.size, -1]), bias },
    { activation: 'none' },
    context,
  );
  return {
    output,
    backward(dy, request) {
      const gradients = backward(dy, {
        ...request,
        wants: (name) => name === 'x' || request.wants(name),
        destination: (name) => (name === 'x' ? undefined : request.destination(name)),
      });
      const dx = cast(gradients.x as Tensor, 'fp32');
      return {
        a: rowByRow(dx, b, empty(a.shape, 'fp32'), left, right),
        b: rowByRow(a, dx, empty(b.shape, 'fp32'), 1, left),
        weight: gradients.weight?.rank === 2 ? tf.reshape(gradients.weight, weight.shape) : gradients.weight,
        bias: gradients.bias,
      };
    },
  };
};

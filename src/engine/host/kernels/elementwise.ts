import type { Kernel } from '../../engine.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { loops } from '../routines.ts';
import { empty, expectShape, floats, formatOfTensor } from '../tensors.ts';
import { emptyWithFiller, packKeys, rowStarts } from './ragged.ts';

export const add: Kernel<'add'> = ({ a, b }, _, { format }) => {
  expectShape('The second term', b, a.shape);
  const output = empty(a.shape, format);
  loops.blend(floats(a), 1, floats(b), 1, floats(output));
  return { output, backward: (dy) => ({ a: dy, b: dy }) };
};

export const multiply: Kernel<'multiply'> = (inputs, _, { format, hold }) => {
  const [a, b] = [hold(inputs.a), hold(inputs.b)];
  expectShape('The second factor', b, a.shape);
  const product = (left: Tensor, right: Tensor): Tensor => {
    const result = empty(a.shape, format);
    loops.multiply(floats(left), floats(right), floats(result));
    return result;
  };
  return { output: product(a, b), backward: (dy) => ({ a: product(dy, b), b: product(dy, a) }) };
};

export const scale: Kernel<'scale'> = ({ x }, { factor }, { format }) => {
  const scaled = (tensor: Tensor): Tensor => {
    const result = empty(x.shape, format);
    loops.blend(floats(tensor), factor / 2, floats(tensor), factor / 2, floats(result));
    return result;
  };
  return { output: scaled(x), backward: (dy) => ({ x: scaled(dy) }) };
};

/** The mask is a function of the keys, so the backward pass computes it again and nothing is kept. */
export const dropout: Kernel<'dropout'> = ({ x }, options, { format }) => {
  const [rows] = x.shape;
  const { lengths = new Array<number>(rows).fill(1) } = options;
  const [keys, starts] = [packKeys(options, lengths.length), rowStarts(lengths, rows)];
  const masked = (tensor: Tensor): Tensor => {
    const result = emptyWithFiller(tensor.shape, format, starts);
    loops.dropout(floats(tensor), floats(result), starts, x.size / rows, keys, options.rate);
    return result;
  };
  return { output: masked(x), backward: (dy) => ({ x: masked(dy) }) };
};

function transposed(x: Tensor, rows: number, columns: number, shape: number[]): Tensor {
  if (rows === 1 || columns === 1) return tf.reshape(x, shape);
  const result = empty(shape, formatOfTensor(x));
  loops.transpose(floats(x), floats(result), rows, columns);
  return result;
}

export const flatten: Kernel<'flatten'> = ({ x }) => {
  const [samples, height, width, channels] = x.shape as number[];
  return {
    output: transposed(x, height * width, channels, [samples, height * width * channels]),
    backward: (dy) => ({ x: transposed(dy, channels, height * width, x.shape) }),
  };
};

/** Each fused op in plain TensorFlow.js: its meaning, and what runs on an engine with no kernel for it. */
import type { Tensor4D } from '@tensorflow/tfjs-core';
import { type Tensor, tf } from '../tfjs.ts';
import { recurrent } from './recurrence.ts';
import { attention, average, drop, rotate } from './sequence-definitions.ts';
import type { Activation, BatchMoments, InputsOf, OpName, OptionsOf } from './signatures.ts';
import { softCrossEntropy } from './soft-cross-entropy.ts';

export const ACTIVATE: Record<Activation, (x: Tensor) => Tensor> = {
  none: (x) => tf.clone(x),
  relu: (x) => tf.relu(x),
  'leaky-relu': (x) => tf.leakyRelu(x, 0.01),
  tanh: (x) => tf.tanh(x),
  sigmoid: (x) => tf.sigmoid(x),
  gelu: (x) => tf.mul(tf.mul(x, 0.5), tf.add(tf.erf(tf.mul(x, Math.SQRT1_2)), 1)),
  'gelu-tanh': (x) => {
    const cubic = tf.add(x, tf.mul(tf.mul(tf.square(x), x), 0.044715));
    return tf.mul(x, tf.sigmoid(tf.mul(cubic, 2 * Math.sqrt(2 / Math.PI))));
  },
  silu: (x) => tf.mul(x, tf.sigmoid(x)),
};

function shifted(x: Tensor, bias: Tensor | undefined): Tensor {
  return bias ? tf.add(x, bias) : x;
}

function padImages(x: Tensor, padding: number, value: number): Tensor4D {
  const paddings = [0, padding, padding, 0].map((size): [number, number] => [size, size]);
  return tf.pad(x as Tensor4D, paddings, value);
}

/** Spreads a `[height, width, in, out]` filter with zeros: TensorFlow.js has no dilated gradient. */
function dilate(filter: Tensor, dilation: number): Tensor4D {
  const [height, width, inputs, outputs] = filter.shape as number[];
  const paddings = [0, dilation - 1, 0, dilation - 1, 0].map((size): [number, number] => [0, size]);
  const spread = tf.pad(tf.reshape(filter, [height, 1, width, 1, -1]), paddings);
  const whole = tf.reshape(spread, [height * dilation, width * dilation, inputs, outputs]) as Tensor4D;
  return tf.slice(whole, 0, [(height - 1) * dilation + 1, (width - 1) * dilation + 1, -1, -1]);
}

function normalize(x: Tensor, mean: Tensor, variance: Tensor, eps: number, scale: Tensor): Tensor {
  return tf.mul(tf.mul(tf.sub(x, mean), tf.rsqrt(tf.add(variance, eps))), scale);
}

/** The sum of `local` over the workers that share the batch. Its gradient is summed over them too. */
function pooled(local: Tensor, { pool }: BatchMoments): Tensor {
  if (!pool) return local;
  const sum = (tensor: Tensor, direction: 'forward' | 'backward'): Tensor => {
    const sums = Float64Array.from(tensor.dataSync());
    pool(sums, direction);
    return tf.tensor(Float32Array.from(sums), tensor.shape);
  };
  return tf.customGrad((x) => ({
    value: sum(x as Tensor, 'forward'),
    gradFunc: (dy: Tensor) => sum(dy, 'backward'),
  }))(local);
}

function batchMoments(x: Tensor, { moments }: OptionsOf<'batchNorm'>): { mean: Tensor; variance: Tensor } {
  if ('mean' in moments) return { mean: tf.tensor1d(moments.mean), variance: tf.tensor1d(moments.variance) };
  const rows = tf.reshape(x, [-1, x.shape[x.rank - 1]]);
  const count = Float64Array.of(rows.shape[0]);
  moments.pool?.(count, 'forward');
  const average = (values: Tensor): Tensor => tf.div(pooled(tf.sum(values, 0), moments), count[0]);
  const mean = average(rows);
  // Not squaredDifference, whose gradient ignores broadcasting.
  const variance = average(tf.square(tf.sub(rows, mean)));
  moments.observe({ mean: mean.dataSync<'float32'>(), variance: variance.dataSync<'float32'>() }, count[0]);
  return { mean, variance };
}

export const DEFINITIONS: { [Name in OpName]: (inputs: InputsOf<Name>, options: OptionsOf<Name>) => Tensor } =
  {
    linear({ x, weight, bias }, { activation, transposed = false }) {
      const [outputs, inputs] = transposed ? weight.shape.toReversed() : weight.shape;
      // As a matrix, because the gradient of a broadcast product throws.
      const product = tf.matMul(tf.reshape(x, [-1, inputs]), weight, false, !transposed);
      return ACTIVATE[activation](tf.reshape(shifted(product, bias), [...x.shape.slice(0, -1), outputs]));
    },

    conv2d({ x, weight, bias }, { stride, padding, dilation, activation }) {
      const filter = dilate(tf.transpose(weight, [2, 3, 1, 0]), dilation);
      return ACTIVATE[activation](
        shifted(tf.conv2d(padImages(x, padding, 0), filter, stride, 'valid'), bias),
      );
    },

    pooledConv2d: (inputs, { relu, side, ...options }) =>
      tf.maxPool(
        DEFINITIONS.conv2d(inputs, { ...options, activation: relu ? 'relu' : 'none' }) as Tensor4D,
        side,
        side,
        'valid',
      ),

    pool: ({ x }, { kind, size, stride, padding }) =>
      kind === 'max'
        ? tf.maxPool(padImages(x, padding, -Infinity), size, stride, 'valid')
        : tf.avgPool(padImages(x, padding, 0), size, stride, 'valid'),

    upsample({ x }, { factor }) {
      const [samples, height, width, channels] = x.shape as number[];
      const repeated = (part: Tensor): Tensor => tf.concat(Array(factor).fill(part), -1);
      const lines = tf.reshape(repeated(x), [samples, height, -1]);
      return tf.reshape(repeated(lines), [samples, factor * height, factor * width, channels]);
    },

    activate: ({ x }, { activation }) => ACTIVATE[activation](x),

    add: ({ a, b }) => tf.add(a, b),

    multiply: ({ a, b }) => tf.mul(a, b),

    scale: ({ x }, { factor }) => tf.mul(x, factor),

    dropout: ({ x }, { rate, keys, lengths }) => drop(x, rate, keys, lengths),

    flatten: ({ x }) => tf.reshape(tf.transpose(x, [0, 3, 1, 2]), [x.shape[0], -1]),

    layerNorm({ x, scale, bias }, { eps, centred = true }) {
      const { mean, variance } = centred
        ? tf.moments(x, -1, true)
        : { mean: tf.scalar(0), variance: tf.mean(tf.square(x), -1, true) };
      return shifted(normalize(x, mean, variance, eps, scale), bias);
    },

    batchNorm({ x, scale, bias, residual }, options) {
      const { mean, variance } = batchMoments(x, options);
      const y = shifted(tf.add(normalize(x, mean, variance, options.eps, scale), bias), residual);
      return options.relu ? tf.relu(y) : y;
    },

    embed: ({ ids, table }) => tf.reshape(tf.gather(table, tf.reshape(ids, [-1])), [...ids.shape, -1]),

    rotate,

    attention,

    recurrent,

    average,

    concat: ({ a, b }) => tf.concat([a, b], 1),

    bilinear({ a, b, weight, bias }) {
      const products = tf.reshape(tf.mul(tf.expandDims(a, 2), tf.expandDims(b, 1)), [a.shape[0], -1]);
      return tf.add(tf.matMul(products, tf.reshape(weight, [bias.size, -1]), false, true), bias);
    },

    softCrossEntropy,

    crossEntropy({ logits, targets }) {
      const classes = logits.shape[logits.rank - 1];
      const chosen = new Float32Array(logits.size);
      for (const [row, target] of targets.dataSync().entries())
        if (target >= 0) chosen[row * classes + target] = 1;
      return tf.neg(tf.sum(tf.mul(tf.logSoftmax(logits), tf.tensor(chosen, logits.shape))));
    },
  };

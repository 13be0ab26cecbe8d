import * as tf from '@tensorflow/tfjs-core';
import { layers, sequential } from '@tensorflow/tfjs-layers';
import { defineModel } from 'trainer';

/** Uses each of TensorFlow.js's kernels that can be exported. */
export const plain = defineModel({
  name: 'plain',
  build(scope, { input, outputs }) {
    const convolve = scope.conv2d('convolve', input.shape[2], 4);
    const shift = scope.parameter('shift', [4], { normal: 1 });
    const mix = scope.parameter('mix', [6, 8], { normal: 0.5 });
    const head = scope.linear('head', 6, outputs);
    return (x) => {
      const padded = tf.pad(
        x,
        [
          [0, 0],
          [1, 0],
          [0, 2],
          [0, 0],
        ],
        0.5,
      );
      const image = tf.relu(tf.sub(convolve(padded), shift.tensor));
      const [left, right] = tf.split(tf.transpose(image, [0, 2, 1, 3]), 2, 1);
      const means = tf.mean(tf.mul(tf.tanh(left), tf.sigmoid(right)), [1, 2]);
      const sums = tf.reshape(tf.sum(tf.sum(tf.exp(tf.neg(left)), 1, true), -2), [-1, 4]);
      const both = tf.concat([tf.softmax(means), tf.div(tf.sqrt(tf.add(sums, 1)), 9)], 1);
      return head(tf.matMul(both, mix.tensor, false, true));
    };
  },
});

export const bigram = defineModel({
  name: 'bigram',
  build(scope, { outputs }) {
    const table = scope.parameter('table', [outputs, 5], { normal: 1 });
    const head = scope.linear('head', 5, outputs);
    return (ids) => head(tf.gather(table.tensor, ids));
  },
});

export const keras = defineModel({
  name: 'keras',
  build: (scope, { input, outputs }) =>
    scope.layersModel('net', () =>
      sequential({
        layers: [
          layers.conv2d({ inputShape: input.shape, filters: 4, kernelSize: 3, strides: 2, padding: 'same' }),
          layers.batchNormalization(),
          layers.maxPooling2d({ poolSize: 2 }),
          layers.flatten(),
          layers.dropout({ rate: 0.2 }),
          layers.dense({ units: outputs, activation: 'softmax' }),
        ],
      }),
    ),
});

export const clashing = defineModel({
  name: 'clashing',
  build(scope, { input, outputs }) {
    const matrix = scope.parameter('logits', [input.shape[0], outputs], { normal: 1 });
    const scale = scope.parameter('logits_scale', [outputs], 1);
    return (x) => tf.mul(tf.matMul(x, matrix.tensor), scale.tensor);
  },
});

export const running = defineModel({
  name: 'running',
  build(scope, { input, outputs }) {
    const head = scope.linear('head', input.shape[0], outputs);
    return (x) => head(tf.cumsum(x, 1));
  },
});

import * as tf from '@tensorflow/tfjs-core';
import { defineCallback, defineMetric, defineModel } from 'trainer';

/** Residual blocks of gated linear units. */
export const gated = defineModel({
  name: 'gated',
  options: {
    width: { type: 'integer', minimum: 1, default: 128 },
    blocks: { type: 'integer', minimum: 0, default: 2 },
    dropout: { type: 'number', minimum: 0, exclusiveMaximum: 1, default: 0 },
  },
  build(scope, { options: { width, blocks, dropout }, input, outputs }) {
    const size = tf.util.sizeFromShape(input.shape);
    const stem = scope.block('stem', (block) => block.linear('linear', size, width));
    const body = Array.from({ length: blocks }, (_, place) =>
      scope.block(`blocks.${place}`, (block) => {
        const norm = block.layerNorm('norm', width);
        const value = block.linear('value', width, width);
        const gate = block.linear('gate', width, width, { activation: 'sigmoid' });
        const drop = block.dropout('dropout', dropout);
        return (x) => {
          const normal = norm(x);
          return tf.add(x, drop(tf.mul(value(normal), gate(normal))));
        };
      }),
    );
    const head = scope.block('head', (block) => block.linear('linear', width, outputs));
    return (x) => [stem, ...body, head].reduce((y, layer) => layer(y), tf.reshape(x, [-1, size]));
  },
});

/** The recall of the class that has the lowest. */
export const worstRecall = defineMetric({
  name: 'worst_recall',
  better: 'higher',
  start() {
    const classes = new Map<unknown, { right: number; rows: number }>();
    return {
      add({ label, prediction }) {
        const { right, rows } = classes.get(label) ?? { right: 0, rows: 0 };
        classes.set(label, { right: right + Number(label === prediction), rows: rows + 1 });
      },
      result: () => Math.min(...[...classes.values()].map(({ right, rows }) => right / rows)),
    };
  },
});

/** Records the memory of the largest worker at each evaluation. */
export const memory = defineCallback({
  name: 'memory',
  create: (run) => ({
    onEvaluation() {
      run.record.scalar('largest_bytes', Math.max(...run.gather(process.memoryUsage.rss())));
    },
  }),
});

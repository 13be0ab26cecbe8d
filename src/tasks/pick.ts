import { ops } from '../engine/ops/index.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { indexTensor } from '../nn/sequences.ts';

/** The elements of `x` at `places`. The stock slice and gather, and their gradients, run in JavaScript. */
export function pickFrom(x: Tensor, places: Int32Array, shape: number[]): Tensor {
  return tf.reshape(ops.embed({ ids: indexTensor(places), table: tf.reshape(x, [-1, 1]) }), shape);
}

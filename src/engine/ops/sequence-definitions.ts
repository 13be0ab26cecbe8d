/** The plain definitions of the ops that know where one sample's rows end and the next one's begin. */

import { type RandomKey, randomBits, subkey } from '../../common/random.ts';
import { sumOf } from '../../common/sum.ts';
import { type Tensor, tf } from '../tfjs.ts';
import type { InputsOf, OptionsOf } from './signatures.ts';

/** Drops by each element's place in its sample. */
export function drop(
  x: Tensor,
  rate: number,
  keys: readonly RandomKey[],
  lengths?: readonly number[],
): Tensor {
  const threshold = Math.floor(rate * 2 ** 32);
  const mask = new Float32Array(x.size);
  let at = 0;
  for (const [sample, key] of keys.entries()) {
    const elements = ((lengths?.[sample] ?? 1) * x.size) / x.shape[0];
    for (let place = 0; place < elements; place++)
      mask[at++] = randomBits(key, place) < threshold ? 0 : 1 / (1 - rate);
  }
  return tf.mul(x, tf.tensor(mask, x.shape));
}

export function rotate({ x }: InputsOf<'rotate'>, { headSize, angles }: OptionsOf<'rotate'>): Tensor {
  const [rows] = x.shape;
  const [cosine, sine] = tf.split(tf.tensor(angles, [rows, 1, headSize]), 2, 2);
  const [first, second] = tf.split(tf.reshape(x, [rows, -1, headSize]), 2, 2);
  const turned = [
    tf.sub(tf.mul(first, cosine), tf.mul(second, sine)),
    tf.add(tf.mul(second, cosine), tf.mul(first, sine)),
  ];
  return tf.reshape(tf.concat(turned, 2), x.shape);
}

export function average({ x }: InputsOf<'average'>, { lengths }: OptionsOf<'average'>): Tensor {
  return tf.stack(
    lengths.map((length, sample) => tf.mean(tf.slice(x, sumOf(lengths.slice(0, sample)), length), 0)),
  );
}

/** For each of `rows`, the number of its sample. Those after the last sample get the next number. */
export function samplesOfRows(lengths: readonly number[], rows: number): Int32Array {
  const samples = new Int32Array(rows).fill(lengths.length);
  let start = 0;
  for (const [sample, length] of lengths.entries()) {
    samples.fill(sample, start, start + length);
    start += length;
  }
  return samples;
}

/** Each sample's rows as `[heads, length, size]`, with every head there `copies` times. */
function headsBySample(x: Tensor, lengths: readonly number[], size: number, copies: number): Tensor[] {
  const filler = x.shape[0] - sumOf(lengths);
  const sizes = filler > 0 ? [...lengths, filler] : [...lengths];
  // A split into one part has no gradient.
  return (sizes.length > 1 ? tf.split(x, sizes) : [x]).slice(0, lengths.length).map((rows) => {
    const heads = tf.transpose(tf.reshape(rows, [rows.shape[0], -1, size]), [1, 0, 2]);
    return copies === 1
      ? heads
      : tf.reshape(tf.concat(new Array<Tensor>(copies).fill(heads), 1), [-1, rows.shape[0], size]);
  });
}

export function attention(inputs: InputsOf<'attention'>, options: OptionsOf<'attention'>): Tensor {
  const { heads, keyHeads = heads, causal, lengths, keyLengths = lengths, dropout } = options;
  const [rows, width] = inputs.queries.shape as number[];
  const size = width / (inputs.keys ? heads : heads + 2 * keyHeads);
  const [q, k, v] = inputs.keys
    ? [inputs.queries, inputs.keys, inputs.values as Tensor]
    : tf.split(inputs.queries, [heads * size, keyHeads * size, keyHeads * size], 1);
  const [keys, values] = [k, v].map((x) => headsBySample(x, keyLengths, size, heads / keyHeads));

  const outputs = headsBySample(q, lengths, size, 1).map((queries, sample) => {
    const [length, keyLength] = [lengths[sample], keyLengths[sample]];
    const isHidden = (index: number): boolean =>
      causal && index % keyLength > keyLength - length + index / keyLength;
    const mask = tf.tensor(
      new Float32Array(length * keyLength).map((_, index) => (isHidden(index) ? -1e30 : 0)),
      [length, keyLength],
    );
    const scores = tf.add(tf.mul(tf.matMul(queries, keys[sample], false, true), 1 / Math.sqrt(size)), mask);
    let weights = tf.softmax(tf.reshape(scores, [heads * length, keyLength]));
    if (dropout) {
      const rowKeys = Array.from({ length: heads * length }, (_, row) =>
        subkey(subkey(dropout.keys[sample], Math.floor(row / length)), row % length),
      );
      weights = drop(weights, dropout.rate, rowKeys);
    }
    return tf.reshape(tf.transpose(tf.matMul(tf.reshape(weights, scores.shape), values[sample]), [1, 0, 2]), [
      length,
      -1,
    ]);
  });
  return tf.pad(tf.concat(outputs), [
    [0, rows - sumOf(lengths)],
    [0, 0],
  ]);
}

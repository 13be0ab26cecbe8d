/** The order in which a recurrent layer takes its tokens, and the layer's plain definition. */
import { type Tensor, tf } from '../tfjs.ts';
import { type Cell, GATES, type InputsOf, type OptionsOf } from './signatures.ts';

/**
 * Tokens step by step, with the longest samples first. The samples that go on to a step are then the first rows of
 * the step before, and nothing is computed for one that has ended.
 */
export interface Steps {
  /** The samples in each step. */
  sizes: number[];
  /** For each place in this order, the token's row. */
  rows: Int32Array;
  /** For each row, its place in this order. Rows after the last sample get the place after the last. */
  places: Int32Array;
}

export function stepsOf({ lengths, reverse }: OptionsOf<'recurrent'>, rowCount: number): Steps {
  let tokens = 0;
  const samples = lengths.map((length) => {
    tokens += length;
    return { start: tokens - length, length };
  });
  if (tokens === 0 || tokens > rowCount)
    throw new RangeError(`Samples of the lengths [${lengths}] do not fit in ${rowCount} rows`);
  samples.sort((one, other) => other.length - one.length);
  const sizes = new Array<number>(samples[0].length).fill(0);
  const [rows, places] = [new Int32Array(tokens), new Int32Array(rowCount).fill(tokens)];
  let place = 0;
  for (const step of sizes.keys()) {
    for (const { start, length } of samples) {
      if (length <= step) break;
      rows[place] = start + (reverse ? length - 1 - step : step);
      places[rows[place]] = place++;
      sizes[step]++;
    }
  }
  return { sizes, rows, places };
}

/** The gates' shares from the token and from the state, then what the step before left. Gives the same of this step. */
type Advance = (fromInput: Tensor[], fromState: Tensor[], carried: Tensor[]) => Tensor[];

const ADVANCE: Record<Cell, Advance> = {
  lstm(fromInput, fromState, [, memory]) {
    const [input, forget, fresh, output] = fromInput.map((share, gate) => tf.add(share, fromState[gate]));
    const kept = tf.add(tf.mul(tf.sigmoid(forget), memory), tf.mul(tf.sigmoid(input), tf.tanh(fresh)));
    return [tf.mul(tf.sigmoid(output), tf.tanh(kept)), kept];
  },
  gru(fromInput, fromState, [state]) {
    const [reset, update] = [0, 1].map((gate) => tf.sigmoid(tf.add(fromInput[gate], fromState[gate])));
    const fresh = tf.tanh(tf.add(fromInput[2], tf.mul(reset, fromState[2])));
    return [tf.add(fresh, tf.mul(update, tf.sub(state, fresh)))];
  },
};

/** `x` and the result are in the order of the steps. The result has a last row of zeros. */
export function takeSteps(inputs: InputsOf<'recurrent'>, cell: Cell, sizes: number[]): Tensor {
  const { x, inputWeight, stateWeight, inputBias, stateBias } = inputs;
  const width = stateWeight.shape[1] as number;
  const project = (rows: Tensor, weight: Tensor, bias: Tensor): Tensor =>
    tf.add(tf.matMul(rows, weight, false, true), bias);
  const gatesOf = (shares: Tensor): Tensor[] => tf.split(shares, GATES[cell], 1);
  const all = project(x, inputWeight, inputBias);
  const zeros = tf.tensor(new Float32Array(sizes[0] * width), [sizes[0], width]);
  let carried = [zeros, zeros];
  // A split into one part has no gradient.
  const states = (sizes.length > 1 ? tf.split(all, sizes) : [all]).map((fromInput, step) => {
    const before = carried.map((rows) => tf.slice(rows, 0, sizes[step]));
    carried = ADVANCE[cell](gatesOf(fromInput), gatesOf(project(before[0], stateWeight, stateBias)), before);
    return carried[0];
  });
  return tf.concat([...states, tf.slice(zeros, 0, 1)]);
}

export function recurrent(inputs: InputsOf<'recurrent'>, options: OptionsOf<'recurrent'>): Tensor {
  const { sizes, rows, places } = stepsOf(options, inputs.x.shape[0]);
  const x = tf.gather(inputs.x, tf.tensor1d(rows, 'int32'));
  return tf.gather(takeSteps({ ...inputs, x }, options.cell, sizes), tf.tensor1d(places, 'int32'));
}

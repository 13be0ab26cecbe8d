/** Activations. A switch, unlike a table of functions, lets V8 inline each of them in the one loop. */
import type { Loops } from '../host/routines.ts';
import { ACTIVATIONS, type Activation } from '../ops/signatures.ts';
import { inFp32, inFp32Tiles } from './fp32.ts';

const LEAK = 0.01;
/** The tanh form of GELU is `x * logistic(GELU_LINEAR x + GELU_CUBIC x³)`. */
const GELU_LINEAR = 2 * Math.sqrt(2 / Math.PI);
const GELU_CUBIC = 0.044715 * GELU_LINEAR;
const NORMAL_PEAK = 1 / Math.sqrt(2 * Math.PI);

/** With no branch on the sign, which the processor could not predict. */
export function rectify(x: number): number {
  return x === -Infinity ? 0 : (x + Math.abs(x)) * 0.5;
}

export function logistic(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** From formula 7.1.26 of Abramowitz and Stegun, given `bell = exp(-x² / 2)`. */
function normalCdf(x: number, bell: number): number {
  const t = 1 / (1 + 0.3275911 * Math.SQRT1_2 * Math.abs(x));
  const series =
    t * (0.254829592 + t * (-0.284496736 + t * (1.421413741 + t * (-1.453152027 + t * 1.061405429))));
  const isPositive = +(x > 0);
  return isPositive + (0.5 - isPositive) * series * bell;
}

function valueAt(activation: Activation, x: number): number {
  switch (activation) {
    case 'none':
      return x;
    case 'relu':
      return rectify(x);
    case 'leaky-relu':
      return x < 0 ? LEAK * x : x;
    case 'tanh':
      return Math.tanh(x);
    case 'sigmoid':
      return logistic(x);
    case 'gelu':
      return x * normalCdf(x, Math.exp(-0.5 * x * x));
    case 'gelu-tanh':
      return x * logistic(x * (GELU_LINEAR + GELU_CUBIC * x * x));
    case 'silu':
      return x * logistic(x);
  }
}

/** The first five take the activation's output, and the rest its input. */
function slopeAt(activation: Activation, x: number): number {
  switch (activation) {
    case 'none':
      return 1;
    case 'relu':
      return +(x > 0);
    case 'leaky-relu':
      return x > 0 ? 1 : LEAK;
    case 'tanh':
      return 1 - x * x;
    case 'sigmoid':
      return x * (1 - x);
    case 'gelu': {
      const bell = Math.exp(-0.5 * x * x);
      return normalCdf(x, bell) + x * NORMAL_PEAK * bell;
    }
    case 'gelu-tanh': {
      const gate = logistic(x * (GELU_LINEAR + GELU_CUBIC * x * x));
      return gate + x * gate * (1 - gate) * (GELU_LINEAR + 3 * GELU_CUBIC * x * x);
    }
    case 'silu': {
      const gate = logistic(x);
      return gate + x * gate * (1 - gate);
    }
  }
}

function apply(activation: Activation, x: Float32Array, y: Float32Array): void {
  for (let i = 0; i < x.length; i++) y[i] = valueAt(activation, x[i]);
}

function applySlope(activation: Activation, dy: Float32Array, at: Float32Array, dx: Float32Array): void {
  for (let i = 0; i < dy.length; i++) dx[i] = dy[i] * slopeAt(activation, at[i]);
}

function sumRows(values: Float32Array, total: Float32Array): void {
  const sums = new Float64Array(total.length);
  for (let row = 0; row < values.length; row += sums.length)
    for (let i = 0; i < sums.length; i++) sums[i] += values[row + i];
  total.set(sums);
}

export const activationLoops: Pick<Loops, 'activate' | 'activateBackward'> = {
  activate(activation, x, y) {
    inFp32Tiles(x.length, ({ read, write }) => apply(ACTIVATIONS[activation], read(x), write(y)));
  },

  activateBackward(activation, dy, saved, dx, biasGradient) {
    inFp32(({ read, write }) => {
      const [incoming, outgoing] = [read(dy), write(dx)];
      if (outgoing) applySlope(ACTIVATIONS[activation], incoming, read(saved) ?? incoming, outgoing);
      if (biasGradient) sumRows(outgoing ?? incoming, biasGradient);
    });
  },
};

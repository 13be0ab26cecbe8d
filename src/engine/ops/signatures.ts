/** What each fused op takes. Images are channels-last; weights have PyTorch's layouts. */
import type { RandomKey } from '../../common/random.ts';
import type { Tensor } from '../tfjs.ts';
import type { SoftCrossEntropy } from './soft-cross-entropy.ts';

export const ACTIVATIONS = [
  'none',
  'relu',
  'leaky-relu',
  'tanh',
  'sigmoid',
  'gelu',
  'gelu-tanh',
  'silu',
] as const;
export type Activation = (typeof ACTIVATIONS)[number];

export interface Dropout {
  rate: number;
  /** One for each sample. */
  keys: readonly RandomKey[];
}

export interface ChannelMoments {
  mean: Float32Array;
  variance: Float32Array;
}

/** Normalise by the batch's own statistics. */
export interface BatchMoments {
  /** Gets the mean and the biased variance of `count` values a channel. */
  observe(moments: ChannelMoments, count: number): void;
  /** Turns this worker's sums into the whole batch's, where the batch is spread over workers. */
  pool?(sums: Float64Array, direction: 'forward' | 'backward'): void;
}

/** How many blocks of rows a recurrent layer's weights have: LSTM's i, f, g and o, or GRU's r, z and n. */
export const GATES = { lstm: 4, gru: 3 } as const;
export type Cell = keyof typeof GATES;

export interface Signatures {
  linear: {
    inputs: { x: Tensor; weight: Tensor; bias?: Tensor };
    /** A `transposed` weight is `[in, out]`. */
    options: { activation: Activation; transposed?: boolean };
  };
  conv2d: {
    inputs: { x: Tensor; weight: Tensor; bias?: Tensor };
    options: { stride: number; padding: number; dilation: number; activation: Activation };
  };
  /** A convolution, perhaps a ReLU, and the maximum of windows that tile the result exactly. `side` is at most 16. */
  pooledConv2d: {
    inputs: { x: Tensor; weight: Tensor; bias?: Tensor };
    options: { stride: number; padding: number; dilation: number; relu: boolean; side: number };
  };
  /** An average counts the padding. */
  pool: {
    inputs: { x: Tensor };
    options: { kind: 'max' | 'average'; size: [number, number]; stride: number; padding: number };
  };
  /** Repeats each pixel `factor` times down and across. */
  upsample: { inputs: { x: Tensor }; options: { factor: number } };
  activate: { inputs: { x: Tensor }; options: { activation: Activation } };
  /** Of two tensors of one shape. */
  add: { inputs: { a: Tensor; b: Tensor }; options: undefined };
  multiply: { inputs: { a: Tensor; b: Tensor }; options: undefined };
  scale: { inputs: { x: Tensor }; options: { factor: number } };
  /** A sample is one row, or as many as `lengths` says. Rows after the last sample become zero. */
  dropout: { inputs: { x: Tensor }; options: Dropout & { lengths?: readonly number[] } };
  /** Images to rows, in channel-major order. */
  flatten: { inputs: { x: Tensor }; options: undefined };
  /** Over the last axis. Not `centred`, it is RMS norm. */
  layerNorm: {
    inputs: { x: Tensor; scale: Tensor; bias?: Tensor };
    options: { eps: number; centred?: boolean };
  };
  /** Over all axes but the last; then adds the residual; then applies the ReLU. */
  batchNorm: {
    inputs: { x: Tensor; scale: Tensor; bias: Tensor; residual?: Tensor };
    options: { eps: number; relu: boolean; moments: ChannelMoments | BatchMoments };
  };
  /** Each id's row of `table`. */
  embed: { inputs: { ids: Tensor; table: Tensor }; options: undefined };
  /** Turns column `i` of each head with column `i + headSize / 2`. A row's `angles` are its cosines, then its sines. */
  rotate: { inputs: { x: Tensor }; options: { headSize: number; angles: Float32Array } };
  /**
   * Tensors have a row for each token, sample after sample, and heads side by side. Rows after the last sample
   * give zeros. Without `keys` and `values`, `queries` holds all three side by side. Causal queries are the last
   * of their sequence.
   */
  attention: {
    inputs: { queries: Tensor; keys?: Tensor; values?: Tensor };
    options: {
      heads: number;
      keyHeads?: number;
      causal: boolean;
      lengths: readonly number[];
      keyLengths?: readonly number[];
      dropout?: Dropout;
    };
  };
  /**
   * One layer in one direction, from a state of zeros. Tensors have a row for each token, sample after sample; the
   * result is the state after that token. Rows after the last sample give zeros.
   */
  recurrent: {
    inputs: { x: Tensor; inputWeight: Tensor; stateWeight: Tensor; inputBias: Tensor; stateBias: Tensor };
    options: { cell: Cell; reverse: boolean; lengths: readonly number[] };
  };
  /** The mean of each sample's rows. */
  average: { inputs: { x: Tensor }; options: { lengths: readonly number[] } };
  /** Two matrices side by side. */
  concat: { inputs: { a: Tensor; b: Tensor }; options: undefined };
  /** `a W b + bias` for each pair of rows, and each matrix `W` of a weight that is `[out, a's width, b's width]`. */
  bilinear: { inputs: { a: Tensor; b: Tensor; weight: Tensor; bias: Tensor }; options: undefined };
  /** The sum over all rows whose target is not negative. */
  crossEntropy: { inputs: { logits: Tensor; targets: Tensor }; options: undefined };
  softCrossEntropy: SoftCrossEntropy;
}

export type OpName = keyof Signatures;
export type InputsOf<Name extends OpName> = Signatures[Name]['inputs'];
export type OptionsOf<Name extends OpName> = Signatures[Name]['options'];

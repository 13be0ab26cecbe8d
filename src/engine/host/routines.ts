/**
 * The arithmetic under the kernels, which each engine with tensors in host memory supplies in its own way. It checks
 * no sizes: callers do. An absent array skips that part of the work.
 */
import type { RangeMath } from '../engine.ts';
import type { FloatArray, Format } from '../formats.ts';

export const Pass = { forward: 0, backwardData: 1, backwardWeights: 2 } as const;
export type Pass = (typeof Pass)[keyof typeof Pass];

/** A window sliding over channels-last images. */
export interface Window {
  samples: number;
  height: number;
  width: number;
  channels: number;
  outHeight: number;
  outWidth: number;
  outChannels: number;
  kernelHeight: number;
  kernelWidth: number;
  stride: number;
  padding: number;
  dilation: number;
}

type Floats = FloatArray;
type Optional<T> = T | undefined;

/** `queryStarts` and `keyStarts` hold each sample's first row, then the end of the last. */
export interface AttentionShape {
  heads: number;
  keyHeads: number;
  size: number;
  causal: boolean;
  queryStarts: Int32Array;
  keyStarts: Int32Array;
  sampleKeys: Optional<Uint32Array>;
  rate: number;
}

/** Square windows that cover an image exactly. */
type Tiling = [height: number, width: number, channels: number, side: number];

/** Without the second and third, the first holds all three. */
type QueriesKeysValues = [Floats, Optional<Floats>, Optional<Floats>];

type RecurrentStep = (
  width: number,
  gates: Floats,
  fromState: Floats,
  before: Floats,
  kept: Floats,
  state: Floats,
) => void;

type RecurrentStepBackward = (
  width: number,
  gates: Floats,
  before: Floats,
  kept: Floats,
  dState: Floats,
  dLater: Floats,
  dCarried: Floats,
  dFromInput: Floats,
  dFromState: Optional<Floats>,
) => void;

/** Activations are passed as their places in `ACTIVATIONS`. */
export interface Loops extends RangeMath {
  scalePixels(bytes: Uint8Array, y: Float32Array): void;
  /** Transposes each of the matrices in `x`. Both arrays have one format. */
  transpose(x: Floats, y: Floats, rows: number, columns: number): void;
  dropout(
    x: Floats,
    y: Floats,
    starts: Int32Array,
    width: number,
    sampleKeys: Uint32Array,
    rate: number,
  ): void;
  multiply(a: Floats, b: Floats, result: Floats): void;
  /** `winners` gets each maximum's place in its window. */
  maxPool(x: Floats, ...rest: [...Tiling, y: Floats, winners: Uint8Array]): void;
  maxPoolBackward(dy: Floats, winners: Uint8Array, ...rest: [...Tiling, dx: Floats]): void;
  activate(activation: number, x: Floats, y: Floats): void;
  /** Also sums the result over rows into `biasGradient`; with no `dx`, sums `dy`. */
  activateBackward(
    activation: number,
    dy: Floats,
    saved: Optional<Floats>,
    dx: Optional<Floats>,
    biasGradient: Optional<Float32Array>,
  ): void;

  /** `moments` gets each row's mean and inverse deviation. */
  layerNorm(
    x: Floats,
    scale: Floats,
    bias: Optional<Floats>,
    eps: number,
    centred: boolean,
    y: Floats,
    moments: Float32Array,
  ): void;
  layerNormBackward(
    dy: Floats,
    x: Floats,
    scale: Floats,
    moments: Float32Array,
    centred: boolean,
    dx: Floats,
    scaleGradient: Optional<Float32Array>,
    biasGradient: Optional<Float32Array>,
  ): void;

  /** Each channel's sum, then each channel's sum of squares. */
  channelSums(x: Floats, sums: Float64Array): void;
  /** `y = (x - mean) * gain + bias + residual`. */
  channelAffine(
    x: Floats,
    mean: Float32Array,
    gain: Float32Array,
    bias: Float32Array,
    residual: Optional<Floats>,
    relu: boolean,
    y: Floats,
  ): void;
  /**
   * Takes `dy` back through the ReLU, and sums that for each channel, then its product with `x - mean`. Given the
   * ReLU's output, it stores the result in `dz`; given `reluBias`, it works the ReLU's input out from `x`.
   */
  channelGradientSums(
    dy: Floats,
    reluOutput: Optional<Floats>,
    x: Floats,
    mean: Float32Array,
    gain: Float32Array,
    reluBias: Optional<Float32Array>,
    dz: Optional<Floats>,
    sums: Float64Array,
  ): void;
  /** `dx = (dz - offset - (x - mean) * slope) * gain`, with `dz` taken through the ReLU first if there is a `reluBias`. */
  channelAffineBackward(
    dz: Floats,
    x: Floats,
    mean: Float32Array,
    gain: Float32Array,
    reluBias: Optional<Float32Array>,
    slope: Float32Array,
    offset: Float32Array,
    dx: Floats,
  ): void;

  gatherRows(ids: Int32Array, table: Floats, y: Floats): void;
  /** Sets each row of `table` to the sum of the rows with its id. */
  scatterRows(ids: Int32Array, rows: Floats, table: Float32Array): void;

  rotate(x: Floats, angles: Float32Array, headSize: number, direction: number, y: Floats): void;
  attention(shape: AttentionShape, ...arrays: [...QueriesKeysValues, y: Floats]): void;
  attentionBackward(
    shape: AttentionShape,
    ...arrays: [...QueriesKeysValues, dy: Floats, ...gradients: QueriesKeysValues]
  ): void;

  /** Copies `count` columns of each of `rows` rows, from and to the columns given. */
  copyColumns(
    from: Floats,
    fromColumn: number,
    to: Floats,
    toColumn: number,
    rows: number,
    count: number,
  ): void;

  /**
   * One step of a recurrent layer, on rows of `width` values a gate. `gates` brings the tokens' shares, and is left
   * with the gates' values. `before` is an LSTM's last memory, or a GRU's last state. `kept` gets the new memory, or
   * the state's share of a GRU's last gate.
   */
  lstmStep: RecurrentStep;
  gruStep: RecurrentStep;
  /**
   * The state's gradient is `dState + dLater`. `dCarried` is that of `before`: it brings the later step's, and is left
   * with this one's. `dFromState` is absent for an LSTM, whose two shares have one gradient.
   */
  lstmStepBackward: RecurrentStepBackward;
  gruStepBackward: RecurrentStepBackward;

  crossEntropy(logits: Floats, targets: Int32Array): number;
  crossEntropyBackward(logits: Floats, targets: Int32Array, weight: number, gradient: Floats): void;
  /** Given a `gradient`, it also writes that of `weight` times the loss. */
  softCrossEntropy(
    logits: Floats,
    targets: Int32Array,
    teacher: Optional<Floats>,
    classWeights: Optional<Float32Array>,
    smoothing: number,
    gamma: number,
    temperature: number,
    teacherShare: number,
    weight: number,
    gradient: Optional<Floats>,
  ): number;
}

export interface Product {
  rows: number;
  inner: number;
  columns: number;
  transposeA?: boolean;
  transposeB?: boolean;
  bias?: Float32Array;
  relu?: boolean;
}

export interface Pooling {
  /** Of fp32 elements, for where each maximum came from, in the engine's own form. */
  workspaceSize: number;
  run(pass: Pass, input: FloatArray, output: FloatArray, workspace: Float32Array | undefined): void;
}

export interface Primitives {
  /** `a` and `b` have one format, and `result` has that or fp32. With `transposeA` it is fp32, and `b` is not transposed. */
  matmul(a: Floats, b: Floats, result: Floats, product: Product): void;
  /** The arrays are `[x, filter, y]`, `[dy, filter, dx]` or `[dy, x, the filter's gradient]`, by the pass. */
  convolve(pass: Pass, window: Window, arrays: Floats[], bias?: Float32Array, relu?: boolean): void;
  pooling(window: Window, storage: Format, maximum: boolean): Pooling;
}

/** Advice to the operating system, which JavaScript alone cannot give. */
export interface Pages {
  bytesToAlignment(bytes: Uint8Array, alignment: number): number;
  preferHugePages(memory: Float32Array): void;
  discard(memory: Float32Array): void;
  /** Has another thread take the page faults. */
  populateMeanwhile(memory: Float32Array): void;
}

export interface Routines {
  loops: Loops;
  primitives: Primitives;
  pages?: Pages;
}

// Those of the engine that this thread started last.
export let loops: Loops;
export let primitives: Primitives;
export let pages: Pages | undefined;

export function useRoutines(routines: Routines): void {
  ({ loops, primitives, pages } = routines);
}

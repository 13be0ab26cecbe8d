/** What the trainer needs of a TensorFlow.js backend beyond TensorFlow.js's own ops. */
import type { FloatArray, Format } from './formats.ts';
import type { InputsOf, OpName, OptionsOf } from './ops/signatures.ts';
import type { Differentiable, Hold } from './tape.ts';
import { type Tensor, tf } from './tfjs.ts';

export type Kernel<Name extends OpName> = (
  inputs: InputsOf<Name>,
  options: OptionsOf<Name>,
  context: { format: Format; hold: Hold },
) => Differentiable<InputsOf<Name>>;

/** A tensor's memory, looked up at each use because its owner may free it and bring it back in between. */
export interface ViewSource {
  values(): FloatArray;
  /** The same numbers in 16 bits, where the owner keeps them ready. */
  narrowCopy?(): FloatArray | undefined;
}

/** A range of weights to update, with a gradient that becomes `gradient * gradientScale + decay * weights`. */
export type UpdateRange = [
  weights: FloatArray,
  copy: FloatArray | undefined,
  gradient: FloatArray,
  gradientScale: number,
  decay: number,
];

/** What the host is about to do to a range: read it, overwrite all of it, or both. */
export type HostAccess = 'read' | 'write' | 'update';

/** Arithmetic on ranges of flat buffers, in any mix of formats. An update also writes the new weights to `copy`. */
export interface RangeMath {
  /** Present if ranges live on a device. Call it before touching an array's elements, unless it is newly allocated. */
  toHost?(values: FloatArray, access: HostAccess): void;
  /** Several norms for the price of one read-back. */
  norms?(ranges: readonly FloatArray[], order: number): number[];
  convert(from: FloatArray, to: FloatArray): void;
  blend(a: FloatArray, aWeight: number, b: FloatArray, bWeight: number, result: FloatArray): void;
  /** Of order 1, 2 or Infinity. It is not finite if any value is not. */
  norm(values: FloatArray, order: number): number;
  clamp(values: FloatArray, limit: number): void;
  sgdUpdate(
    ...args: [
      ...UpdateRange,
      velocity: FloatArray | undefined,
      lr: number,
      momentum: number,
      dampening: number,
      nesterov: boolean,
    ]
  ): void;
  /** `shrink` is the share of each weight that decoupled decay takes. */
  adamUpdate(
    ...args: [
      ...UpdateRange,
      mean: FloatArray,
      square: FloatArray,
      largestSquare: FloatArray | undefined,
      lr: number,
      beta1: number,
      beta2: number,
      eps: number,
      shrink: number,
      step: number,
    ]
  ): void;
  rmspropUpdate(
    ...args: [
      ...UpdateRange,
      square: FloatArray,
      mean: FloatArray | undefined,
      velocity: FloatArray | undefined,
      lr: number,
      alpha: number,
      eps: number,
      momentum: number,
    ]
  ): void;
}

/** What spares an engine whose memory is not the host's from reading it back. */
export interface Device {
  /** Copies the tensor into a range, or adds it to what is there. */
  deposit(tensor: Tensor, values: FloatArray, adds: boolean): void;
  /** Calls `use` at the next read-back, which `finishReads` forces. */
  readLater(tensor: Tensor, use: (values: Float32Array) => void): void;
  finishReads(): void;
}

export interface Engine {
  /** Also the name of its TensorFlow.js backend. */
  readonly name: string;
  readonly description: string;
  readonly versions: Record<string, string>;
  readonly kernels: { [Name in OpName]?: Kernel<Name> };
  readonly math: RangeMath;
  readonly device?: Device;
  /** Whether products in this format have instructions of their own here. */
  accelerates(format: Format): boolean;
  /** The content is undefined. */
  allocate(size: number, format: Format): FloatArray;
  free(values: FloatArray): void;
  /** Has a spare core get ready some or all of the memory that is about to be allocated. */
  prepare?(bytes: number): void;
  /** Gives back memory that recent steps have not used. Called once a step. */
  trim(): void;
  /** The most bytes that were allocated at once since the last call, beyond those allocated now. */
  takeTransientPeak(): number;
  /** A tensor over memory that stays the caller's. */
  view(shape: readonly number[], source: ViewSource): Tensor;
  /** Bytes scaled to 0..1. */
  pixels(bytes: Uint8Array, shape: readonly number[]): Tensor;
  /** The tensor's own memory, valid while the tensor lives. From a device, a copy. */
  valuesOf(tensor: Tensor): FloatArray;
  formatOf(tensor: Tensor): Format;
}

const engines = new Map<string, Engine>();

export function registerEngine(engine: Engine): void {
  engines.set(engine.name, engine);
}

/** The engine of TensorFlow.js's current backend; a stock backend has none. */
export function runningEngine(): Engine | undefined {
  return engines.get(tf.getBackend());
}

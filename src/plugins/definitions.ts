/** What a plugin exports. All of this is public: see docs/plugins.md before changing it. */
import type { Tensor } from '@tensorflow/tfjs-core';
import type { LayersModel } from '@tensorflow/tfjs-layers';
import type { OptionSchemas, OptionValues } from './options.ts';

/** Takes a micro-batch, and gives one with the same rows. */
export type Forward = (x: Tensor) => Tensor;

type Activation = 'none' | 'relu' | 'gelu' | 'gelu-tanh' | 'silu' | 'tanh' | 'sigmoid' | 'leaky-relu';

/** A constant, or a distribution about zero: its bound, or its deviation. */
export type FirstValues = number | { uniform: number } | { normal: number };

/** Where a model or layer declares its parts. A part's name is its name in the weight file. */
export interface Scope {
  /** Read `tensor` in each pass: the strategy holds the numbers, and only while they are in use. */
  parameter(name: string, shape: readonly number[], first: FirstValues): { readonly tensor: Tensor };
  linear(
    name: string,
    inputs: number,
    outputs: number,
    options?: { bias?: boolean; activation?: Activation },
  ): Forward;
  conv2d(
    name: string,
    inputs: number,
    outputs: number,
    options?: { kernel?: number; stride?: number; padding?: number; bias?: boolean; activation?: Activation },
  ): Forward;
  layerNorm(name: string, width: number): Forward;
  batchNorm(name: string, channels: number): Forward;
  dropout(name: string, rate: number): Forward;
  /** Gives standard normal numbers in the shape of its input while training, and zeros otherwise. */
  noise(name: string): Forward;
  /** A part that is sharded, and computed again under activation checkpointing, by itself. */
  block(name: string, build: (scope: Scope) => Forward): Forward;
  /** Takes over the model that `create` makes. */
  layersModel(name: string, create: () => LayersModel): Forward;
  /** Of the pass that is running. `lengths` counts the real tokens in each row of text. */
  readonly pass: { training: boolean; lengths?: readonly number[] };
}

/** `shape` is that of one row. Text comes as ids, in rows of up to `maxLength`. */
export type ModelInput =
  | { kind: 'features'; shape: [size: number] }
  | { kind: 'image'; shape: [height: number, width: number, channels: number] }
  | { kind: 'tokens'; shape: [maxLength: number]; vocabulary: number };

interface Named<Schemas extends OptionSchemas> {
  /** What a recipe calls it. */
  name: string;
  options?: Schemas;
}

export interface ModelDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  build(scope: Scope, given: { options: OptionValues<Schemas>; input: ModelInput; outputs: number }): Forward;
}

export interface LayerDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  /** Shapes are those of one row. A bare function keeps the shape. */
  build(
    scope: Scope,
    given: { options: OptionValues<Schemas>; shape: number[]; outputs: number },
  ): Forward | { forward: Forward; shape: number[] };
}

export interface LossDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  /** One loss for each row. */
  compute(output: Tensor, target: Tensor, options: OptionValues<Schemas>): Tensor;
}

/** A line of the predictions file that `mode: test` writes. Its other fields depend on the task. */
export type Outcome = Record<string, unknown>;

export interface MetricDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  better: 'higher' | 'lower';
  /** Called for each evaluation. `add` then gets every row of the split, in order. */
  start(options: OptionValues<Schemas>): { add(row: Outcome): void; result(): number };
}

export interface ReaderDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  /** The rows of a table, each an object from column to value. It may be called again, and must give the same. */
  read(file: string, options: OptionValues<Schemas>): Iterable<object> | AsyncIterable<object>;
}

/** Rank 0's calls are recorded at the current step, under the callback's name. Other ranks' do nothing. */
export interface Recorder {
  scalar(name: string, value: number): void;
  /** Records the mean of the values since the last line of metrics, with the next. */
  average(name: string, value: number): void;
  /** Grey or RGB bytes, `[height, width, channels]`. */
  image(name: string, image: { height: number; width: number; channels: 1 | 3; pixels: Uint8Array }): void;
  text(name: string, text: string): void;
}

/** What a callback can see and do. Every rank must make the same calls of `barrier`, `broadcast` and `gather`. */
export interface Run {
  readonly folder: string;
  readonly totalSteps: number;
  readonly rank: number;
  readonly worldSize: number;
  /** What the callback's `save` gave for the checkpoint that this run goes on from. */
  readonly saved: unknown;
  readonly record: Recorder;
  /** Starts a timer. The function that it returns stops it, and gives and averages its milliseconds. */
  timer(name: string): () => number;
  barrier(): void;
  /** The value of rank `root`, which is 0 by default. */
  broadcast<Value>(value: Value, root?: number): Value;
  /** Every rank's value, by rank. */
  gather<Value>(value: Value): Value[];
  /** Saves and stops after this step, as `--stop-after` does. One rank's call is enough. */
  stop(): void;
}

export interface Callback {
  /** `step` is above 0 on a resume. */
  onStart?(event: { step: number }): void | Promise<void>;
  onStep?(event: { step: number; epoch: number; loss: number; lr: number }): void | Promise<void>;
  onEvaluation?(event: { step: number; metrics: Record<string, number> }): void | Promise<void>;
  onEnd?(event: { step: number; finished: boolean }): void | Promise<void>;
  /** Rank 0's result goes into each checkpoint, as JSON. */
  save?(): unknown;
}

export interface CallbackDefinition<Schemas extends OptionSchemas = OptionSchemas> extends Named<Schemas> {
  /** Called on every rank. */
  create(run: Run, options: OptionValues<Schemas>): Callback;
}

export interface Definitions {
  model: ModelDefinition;
  layer: LayerDefinition;
  loss: LossDefinition;
  metric: MetricDefinition;
  reader: ReaderDefinition;
  callback: CallbackDefinition;
}

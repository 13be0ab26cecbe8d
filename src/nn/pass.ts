import { type RandomKey, subkey } from '../common/random.ts';
import type { Communicator } from '../distributed/communicator.ts';
import { recomputed } from '../engine/backward.ts';
import { ops } from '../engine/ops/index.ts';
import { isRecording, markTape } from '../engine/tape.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { Unit } from './parameter.ts';
import { indexTensor, type Sequences } from './sequences.ts';

/** `other` is a second input, for the few layers that have one. */
export type Layer = (x: Tensor, pass: Pass, other?: Tensor) => Tensor;

export type Direction = 'forward' | 'backward';

/** How a strategy hears where the computation is. */
export interface UnitHooks {
  /** The unit's weights are read between these two calls. */
  acquire(unit: Unit, direction: Direction): void;
  release(unit: Unit, direction: Direction): void;
  /** The unit's gradients for this micro-batch are complete. */
  gradientsDone(unit: Unit): void;
}

/** Where a micro-batch stands in its step. Randomness depends on `key` and `firstSample` alone. */
export interface TrainingPosition {
  /** Made from the seed and the step. */
  key: RandomKey;
  /** The place of this micro-batch's first sample in the global batch. */
  firstSample: number;
  /** Its rows belong to another worker, and must count for nothing here. */
  isStandIn: boolean;
  /** The workers that batch norm pools its statistics over, if it does. */
  batchNormGroup?: Communicator;
  /** Activations inside a unit are dropped, and computed again in the backward pass. */
  recomputes: boolean;
  /** This is that second time, which must leave no second mark on the model. */
  isRepeat?: boolean;
}

/** What a model, or one of its encoders, is given to read. */
export interface Feed {
  x: Tensor;
  tokens?: Sequences;
}

/** One trip of one micro-batch through the model. */
export class Pass {
  readonly training: TrainingPosition | undefined;
  /** Present when the input is tokens. */
  readonly tokens: Sequences | undefined;
  private readonly hooks: UnitHooks;
  private readonly parts: Readonly<Record<string, Feed>> | undefined;
  /** A unit with tied weights is used more than once, and is done only when every use has been walked back. */
  private readonly openUses = new Map<Unit, number>();

  constructor(
    hooks: UnitHooks,
    training?: TrainingPosition,
    tokens?: Sequences,
    parts?: Record<string, Feed>,
  ) {
    this.parts = parts;
    this.tokens = tokens;
    this.hooks = hooks;
    this.training = training;
  }

  get sequences(): Sequences {
    if (!this.tokens) throw new Error('This layer reads tokens, and the input has none');
    return this.tokens;
  }

  /**
   * Has `encoder`, which shares no unit with other layers, read one of several named inputs. One that both samples
   * of each pair share is read once, and its vector is given to both.
   */
  read(name: string, encoder: Layer): Tensor {
    const { hooks, training, parts = {} } = this;
    if (!Object.hasOwn(parts, name)) throw new Error(`No input is named ${name}`);
    const { x, tokens } = parts[name];
    const [rows] = x.shape;
    const isShared = Object.values(parts).some((other) => other.x.shape[0] > rows);
    if (!isShared) return encoder(x, new Pass(hooks, training, tokens));
    const ofPairs = training && { ...training, firstSample: training.firstSample / 2 };
    const table = encoder(x, new Pass(hooks, ofPairs, tokens));
    return ops.embed({ ids: indexTensor(new Int32Array(2 * rows).map((_, sample) => sample >> 1)), table });
  }

  within(unit: Unit, layer: Layer, x: Tensor, other?: Tensor): Tensor {
    this.hooks.acquire(unit, 'forward');
    if (isRecording()) this.countUse(unit, 1);
    markTape(() => {
      this.hooks.release(unit, 'backward');
      if (this.countUse(unit, -1) === 0) this.hooks.gradientsDone(unit);
    });
    const { hooks, training, tokens } = this;
    const y = training?.recomputes
      ? recomputed({ x, ...(other && { other }) }, (kept, isRepeat) =>
          layer(kept.x, new Pass(hooks, { ...training, recomputes: false, isRepeat }, tokens), kept.other),
        )
      : tf.tidy(() => layer(x, this, other));
    markTape(() => this.hooks.acquire(unit, 'backward'));
    this.hooks.release(unit, 'forward');
    return y;
  }

  /** A key for each sample, or nothing outside training. */
  sampleKeys(layerId: number, samples: number): RandomKey[] | undefined {
    if (!this.training) return undefined;
    const { key, firstSample } = this.training;
    const layerKey = subkey(key, layerId);
    return Array.from({ length: samples }, (_, sample) => subkey(layerKey, firstSample + sample));
  }

  private countUse(unit: Unit, change: number): number {
    const uses = (this.openUses.get(unit) ?? 0) + change;
    this.openUses.set(unit, uses);
    return uses;
  }
}

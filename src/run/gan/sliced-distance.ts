/**
 * The sliced Wasserstein distance between real and generated images, in pixels of 0..1: how far apart the two sets'
 * sorted projections lie, on average over fixed random directions. Unlike the losses, it does not ask the
 * discriminator, so it compares across steps and runs.
 */
import { randomKey } from '../../common/random.ts';
import type { Communicator } from '../../distributed/communicator.ts';
import { ops } from '../../engine/ops/index.ts';
import { withPrecision } from '../../engine/ops/precision-table.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import { normal } from '../../nn/initializers.ts';
import { rowOf } from '../../tasks/task.ts';

const DIRECTIONS = 128;
/** Of a larger split, evenly spaced rows count. */
const MOST_ROWS = 10_000;

/** `[DIRECTIONS, pixels]`, each of length 1. */
function directionsFor(pixels: number): Float32Array {
  const directions = new Float32Array(DIRECTIONS * pixels);
  normal(1)(randomKey('directions'), 0, directions);
  for (let at = 0; at < DIRECTIONS; at++) {
    const direction = rowOf(directions, at, pixels);
    const length = Math.sqrt(direction.reduce((sum, value) => sum + value * value, 0));
    direction.set(direction.map((value) => value / length));
  }
  return directions;
}

export class SlicedDistance {
  private readonly directions: Tensor;
  private readonly stride: number;
  private readonly counted: number;
  /** Of each set: `[DIRECTIONS, counted]`, with zeros for other workers' rows. */
  private readonly sets: [Float32Array, Float32Array];

  constructor(rows: number, pixels: number) {
    this.directions = tf.tensor(directionsFor(pixels), [DIRECTIONS, pixels]);
    this.stride = Math.ceil(rows / MOST_ROWS);
    this.counted = Math.ceil(rows / this.stride);
    this.sets = [new Float32Array(DIRECTIONS * this.counted), new Float32Array(DIRECTIONS * this.counted)];
  }

  /** `set` is 0 or 1. Call inside a `tidy`. */
  add(set: number, rows: Uint32Array, images: Tensor): void {
    const { stride, counted } = this;
    const inputs = { x: tf.reshape(images, [rows.length, -1]), weight: this.directions };
    const along = withPrecision('fp32', () => ops.linear(inputs, { activation: 'none' })).dataSync();
    for (const [at, row] of rows.entries()) {
      if (row % stride !== 0) continue;
      for (let direction = 0; direction < DIRECTIONS; direction++)
        this.sets[set][direction * counted + row / stride] = along[at * DIRECTIONS + direction];
    }
  }

  /** Every rank calls it. */
  finish(world: Communicator): number {
    for (const set of this.sets) world.allReduce(set);
    let sum = 0;
    for (let direction = 0; direction < DIRECTIONS; direction++) {
      const [one, other] = this.sets.map((set) => rowOf(set, direction, this.counted).sort());
      for (let at = 0; at < one.length; at++) sum += Math.abs(one[at] - other[at]);
    }
    return sum / (DIRECTIONS * this.counted);
  }

  dispose(): void {
    this.directions.dispose();
  }
}

/**
 * A batch of token sequences without its padding: one row for each real token, sample after sample. Padding is
 * often most of a batch of sentences, and nothing is computed for it.
 */
import type { Inputs } from '../data/dataset.ts';
import { ops } from '../engine/ops/index.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { KeyValueCache } from './key-value-cache.ts';

/** Filler rows round the count up, so that batches share a few shapes and the engine a few plans. */
const ROW_MULTIPLE = 16;

export function indexTensor(values: Int32Array): Tensor {
  return tf.tensor(values, [values.length], 'int32');
}

export class Sequences {
  readonly lengths: readonly number[];
  /** Filler included. */
  readonly rows: number;
  /** While generating: the earlier tokens of the one sequence. */
  readonly cache: KeyValueCache | undefined;
  private readonly inputs: Inputs;
  private readonly starts: number[];
  private readonly isFull: boolean;

  constructor(inputs: Inputs, cache?: KeyValueCache) {
    const [samples, longest] = inputs.shape;
    this.inputs = inputs;
    this.cache = cache;
    this.lengths = inputs.lengths ?? new Array<number>(samples).fill(longest);
    let tokens = 0;
    this.starts = this.lengths.map((length) => {
      tokens += length;
      return tokens - length;
    });
    this.isFull = tokens === samples * longest;
    this.rows = this.isFull ? tokens : Math.ceil(tokens / ROW_MULTIPLE) * ROW_MULTIPLE;
  }

  ids(): Int32Array {
    return this.perRow((sample, place) => this.idAt(sample, place));
  }

  /** Each token's predecessor, and `first` before a sequence's start. */
  earlierIds(first: number): Int32Array {
    return this.perRow((sample, place) => (place === 0 ? first : this.idAt(sample, place - 1)));
  }

  /** Which text of a pair each token is of, among the `kinds` that the model tells apart. */
  tokenTypes(kinds: number): Int32Array {
    const { tokenTypes, shape } = this.inputs;
    return this.perRow((sample, place) => Math.min(tokenTypes?.[sample * shape[1] + place] ?? 0, kinds - 1));
  }

  /** Each token's place in its sequence, counted from `first`. */
  places(first = 0): Int32Array {
    return this.perRow((_, place) => first + (this.cache?.length ?? 0) + place);
  }

  /** For rotary positions: each row's cosines, then its sines. */
  angles(frequencies: readonly number[]): Float32Array {
    const half = frequencies.length;
    const angles = new Float32Array(this.rows * 2 * half);
    for (const [row, place] of this.places().entries()) {
      for (const [pair, frequency] of frequencies.entries()) {
        // Rounded as the model was trained with it.
        const angle = Math.fround(place * Math.fround(frequency));
        angles[2 * half * row + pair] = Math.cos(angle);
        angles[2 * half * row + half + pair] = Math.sin(angle);
      }
    }
    return angles;
  }

  firstOfEach(x: Tensor): Tensor {
    return this.select(x, () => 0);
  }

  /** Each sample's last row, not counting the tokens at its end whose id is `padding`. */
  lastOfEach(x: Tensor, padding?: number): Tensor {
    return this.select(x, (sample) => {
      let place = this.lengths[sample] - 1;
      while (place > 0 && this.idAt(sample, place) === padding) place--;
      return place;
    });
  }

  meanOfEach(x: Tensor): Tensor {
    return ops.average({ x }, { lengths: this.lengths });
  }

  /** Back to `[samples, longest, width]`. The padding repeats a sample's first row. */
  pad(x: Tensor): Tensor {
    const [samples, longest] = this.inputs.shape;
    if (this.isFull) return tf.reshape(x, [samples, longest, -1]);
    const rows = new Int32Array(samples * longest).map((_, index) => {
      const [sample, place] = [Math.floor(index / longest), index % longest];
      return this.starts[sample] + (place < this.lengths[sample] ? place : 0);
    });
    return ops.embed({ ids: tf.tensor(rows, [samples, longest], 'int32'), table: x });
  }

  private idAt(sample: number, place: number): number {
    return this.inputs.values[sample * this.inputs.shape[1] + place];
  }

  /** A whole number for each row. Filler gets 0. */
  private perRow(valueAt: (sample: number, place: number) => number): Int32Array {
    const values = new Int32Array(this.rows);
    for (const [sample, length] of this.lengths.entries()) {
      for (let place = 0; place < length; place++)
        values[this.starts[sample] + place] = valueAt(sample, place);
    }
    return values;
  }

  /** One row of each sample. */
  private select(x: Tensor, placeIn: (sample: number) => number): Tensor {
    return ops.embed({
      ids: indexTensor(Int32Array.from(this.starts, (start, sample) => start + placeIn(sample))),
      table: x,
    });
  }
}

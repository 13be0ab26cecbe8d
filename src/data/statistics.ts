import type { Scale } from './preprocessing.ts';

/** The mean and population deviation of each column of a matrix that arrives in parts. NaN is skipped. */
export class Moments {
  readonly #counts: Float64Array;
  readonly #means: Float64Array;
  readonly #squares: Float64Array;

  constructor(width: number) {
    this.#counts = new Float64Array(width);
    this.#means = new Float64Array(width);
    this.#squares = new Float64Array(width);
  }

  /** Takes in `rows` of the `[size, width]` matrix. */
  add(values: ArrayLike<number>, rows: Uint32Array): this {
    // Welford's method: a large offset costs no precision, and a constant column comes out as exactly 0.
    const [counts, means, squares] = [this.#counts, this.#means, this.#squares];
    const width = counts.length;
    for (const row of rows) {
      for (let column = 0; column < width; column++) {
        const value = values[row * width + column];
        if (Number.isNaN(value)) continue;
        const distance = value - means[column];
        means[column] += distance / ++counts[column];
        squares[column] += distance * (value - means[column]);
      }
    }
    return this;
  }

  /** A constant column gets a deviation of 1. */
  get scale(): Scale {
    return {
      mean: [...this.#means],
      deviation: [...this.#squares].map((sum, column) => Math.sqrt(sum / this.#counts[column]) || 1),
    };
  }
}

export function fitScale(values: ArrayLike<number>, width: number, rows: Uint32Array): Scale {
  return new Moments(width).add(values, rows).scale;
}

/** A copy to keep. V8 makes a substring a view, which would keep the whole piece of a file that it came from. */
export function detached(text: string): string {
  return structuredClone(text);
}

/** UTF-16 order, which `sort` uses, puts emoji before U+E000..U+FFFF. */
export function byCodePoint(left: string, right: string): number {
  let at = 0;
  while (at < left.length && left[at] === right[at]) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

export function tally(items: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** At most `limit` of the items, sorted by code point. */
export function mostFrequent(counts: Map<string, number>, limit: number): string[] {
  return [...counts]
    .sort((left, right) => right[1] - left[1] || byCodePoint(left[0], right[0]))
    .slice(0, limit)
    .map(([item]) => item)
    .sort(byCodePoint);
}

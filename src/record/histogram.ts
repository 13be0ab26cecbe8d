/**
 * Histograms whose buckets are the leading bits of an fp32 number: eight to each power of two, about as fine as
 * TensorBoard's own. They take one pass, need no range beforehand, and those of a tensor's parts add up exactly.
 */

/** Plain data, which can go from rank to rank. Values that are not finite are left out. */
export interface Histogram {
  min: number;
  max: number;
  count: number;
  sum: number;
  sumOfSquares: number;
  /** By leading bits. Only buckets that hold something. */
  buckets: Map<number, number>;
  /** What the buckets' edges are to be multiplied by. */
  factor: number;
}

const DROPPED_BITS = 20;
const BUCKETS = 2 ** (32 - DROPPED_BITS);
const SIGN = BUCKETS / 2;

/** V8 compiles a small function that is called often much sooner than it does one long loop. */
const CHUNK = 4096;

type Totals = Pick<Histogram, 'min' | 'max' | 'sum' | 'sumOfSquares'>;

function addChunk(values: Float32Array, counts: Uint32Array, totals: Totals): void {
  const bits = new Int32Array(values.buffer, values.byteOffset, values.length);
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (!Number.isFinite(value)) continue;
    counts[bits[at] >>> DROPPED_BITS]++;
    if (value < totals.min) totals.min = value;
    if (value > totals.max) totals.max = value;
    totals.sum += value;
    totals.sumOfSquares += value * value;
  }
}

/** Of `values` times a positive `factor`. */
export function histogramOf(values: Float32Array, factor: number = 1): Histogram {
  const counts = new Uint32Array(BUCKETS);
  const totals = { min: Infinity, max: -Infinity, sum: 0, sumOfSquares: 0 };
  for (let start = 0; start < values.length; start += CHUNK)
    addChunk(values.subarray(start, start + CHUNK), counts, totals);
  const buckets = new Map<number, number>();
  let count = 0;
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    if (counts[bucket] === 0) continue;
    buckets.set(bucket, counts[bucket]);
    count += counts[bucket];
  }
  return {
    min: totals.min * factor,
    max: totals.max * factor,
    count,
    sum: totals.sum * factor,
    sumOfSquares: totals.sumOfSquares * factor ** 2,
    buckets,
    factor,
  };
}

/** Both must have the same factor. */
export function addHistograms(a: Histogram, b: Histogram): Histogram {
  const buckets = new Map(a.buckets);
  for (const [bucket, count] of b.buckets) buckets.set(bucket, (buckets.get(bucket) ?? 0) + count);
  return {
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    count: a.count + b.count,
    sum: a.sum + b.sum,
    sumOfSquares: a.sumOfSquares + b.sumOfSquares,
    buckets,
    factor: a.factor,
  };
}

function edgesOf(bucket: number): Float32Array {
  const ends = bucket < SIGN ? [bucket, bucket + 1] : [bucket + 1, bucket];
  return new Float32Array(Uint32Array.from(ends, (end) => end << DROPPED_BITS).buffer);
}

/** In ascending order, each with its upper limit. An empty bucket spans each gap. */
export function bucketsOf({ buckets, factor, max }: Histogram): { limits: number[]; counts: number[] } {
  const place = (bucket: number): number => (bucket < SIGN ? bucket : SIGN - 1 - bucket);
  const [limits, counts]: number[][] = [[], []];
  for (const [bucket, count] of [...buckets].sort(([a], [b]) => place(a) - place(b))) {
    const [low, high] = Array.from(edgesOf(bucket), (edge) => edge * factor);
    if (low > (limits.at(-1) ?? low)) {
      limits.push(low);
      counts.push(0);
    }
    limits.push(Math.min(high, max));
    counts.push(count);
  }
  return { limits, counts };
}

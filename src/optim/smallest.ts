/** Finds the smallest magnitudes among numbers that are spread over workers, without bringing them together. */

import type { Communicator } from '../distributed/communicator.ts';
import { gatherObjects } from '../distributed/objects.ts';
import { bitsOf } from '../engine/convert.ts';

/** A stretch of the whole, held by this worker. */
export interface Candidates {
  /** Of its first number, in the whole. */
  index: number;
  /** Called once for each pass, so that a widened copy need not be kept. */
  read(): Float32Array;
  /** 1 for a number that is still in, and 0 for one that is out. */
  mask: Float32Array;
}

/** Without its sign, a float's bits are in the order of its magnitude. */
const MAGNITUDE = 0x7fffffff;
/** The threshold is found a digit at a time, each by a histogram. */
const DIGIT_BITS = 11;
const SHIFTS = [2 * DIGIT_BITS, DIGIT_BITS, 0];
const DIGITS = 2 ** DIGIT_BITS;

/** Counts the digits at `shift` of the numbers whose higher digits are those of `threshold`. */
function countDigits(
  { read, mask }: Candidates,
  threshold: number,
  shift: number,
  counts: Float64Array,
): void {
  const bits = bitsOf(read());
  const first = threshold >> shift;
  for (let at = 0; at < bits.length; at++) {
    const digit = ((bits[at] & MAGNITUDE) >> shift) - first;
    if (digit >>> DIGIT_BITS === 0) counts[digit] += mask[at];
  }
}

/** The magnitude of the `count`th smallest, and how many of that very magnitude are among those `count`. */
function findThreshold(
  own: readonly Candidates[],
  count: number,
  world: Communicator,
): { threshold: number; ties: number } {
  let [threshold, ties] = [0, count];
  for (const shift of SHIFTS) {
    const counts = new Float64Array(DIGITS);
    for (const candidates of own) countDigits(candidates, threshold, shift, counts);
    world.allReduce(counts);
    let digit = 0;
    while (counts[digit] < ties) ties -= counts[digit++];
    threshold |= digit << shift;
  }
  return { threshold, ties };
}

/** Masks what is below the threshold, and returns the places of what is on it. */
function maskBelow({ read, mask }: Candidates, threshold: number): number[] {
  const bits = bitsOf(read());
  const level: number[] = [];
  for (let at = 0; at < bits.length; at++) {
    const magnitude = bits[at] & MAGNITUDE;
    if (magnitude < threshold) mask[at] = 0;
    else if (magnitude === threshold && mask[at] === 1) level.push(at);
  }
  return level;
}

/**
 * Masks `count` more numbers: the smallest in magnitude and, of equal ones, those of the lowest index. Every rank
 * calls it. Of several that hold the same stretches, just one `speaks`.
 */
export function maskSmallest(
  held: readonly Candidates[],
  count: number,
  world: Communicator,
  speaks: boolean,
): void {
  const { threshold, ties } = findThreshold(speaks ? held : [], count, world);
  const level = held.map((candidates) => maskBelow(candidates, threshold));
  const own = held.map(({ index }, at) => ({ index, tied: level[at].length }));
  const all = gatherObjects(world, speaks ? own : []).flat();
  for (const [at, { index, mask }] of held.entries()) {
    const before = all.reduce((sum, other) => sum + (other.index < index ? other.tied : 0), 0);
    for (const place of level[at].slice(0, Math.max(0, ties - before))) mask[place] = 0;
  }
}

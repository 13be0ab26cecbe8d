/** First values, each a function of its place alone, so that a worker can make any range without the rest. */
import { type RandomKey, randomBits, randomUniform } from '../common/random.ts';

export type Initializer = (key: RandomKey, start: number, into: Float32Array) => void;

export function constant(value: number): Initializer {
  return (_key, _start, into) => void into.fill(value);
}

/** PyTorch's default for linear and convolution layers. */
export function uniformByFanIn(fanIn: number): Initializer {
  const bound = 1 / Math.sqrt(fanIn);
  return (key, start, into) => {
    for (let i = 0; i < into.length; i++) into[i] = (2 * randomUniform(key, start + i) - 1) * bound;
  };
}

const SPOKES = 1024;
const SPOKE_ANGLE = (2 * Math.PI) / SPOKES;
const COSINES = Float64Array.from({ length: SPOKES }, (_, spoke) => Math.cos(spoke * SPOKE_ANGLE));
const SINES = Float64Array.from({ length: SPOKES }, (_, spoke) => Math.sin(spoke * SPOKE_ANGLE));

const KNOTS = 1024;
const KNOT_LOGS = Float64Array.from({ length: KNOTS + 1 }, (_, knot) => Math.log(knot / KNOTS));
const DOUBLINGS = Float64Array.from({ length: 33 }, (_, times) => (KNOTS * 2 ** times) / 2 ** 32);

/** The logarithm of the uniform number that these bits give: a knot's from the table, and a short series from there. */
function logOfUniform(bits: number): number {
  const doublings = Math.clz32(bits);
  const place = (bits + 0.5) * DOUBLINGS[doublings];
  const knot = Math.ceil(place);
  const gap = (knot - place) / knot;
  return KNOT_LOGS[knot] - doublings * Math.LN2 - gap * (1 + gap * (1 / 2 + gap * (1 / 3 + gap / 4)));
}

/** Box and Muller's transform, which makes two neighbours from two uniform numbers. */
function drawPairs(key: RandomKey, first: number, deviation: number, pairs: Float64Array): void {
  // In two short loops, of which a core can overlap many turns.
  for (let at = 0; at < pairs.length; at += 2)
    pairs[at] = deviation * Math.sqrt(-2 * logOfUniform(randomBits(key, first + at)));
  for (let at = 0; at < pairs.length; at += 2) {
    // A spoke from the table, turned a little further.
    const turn = SPOKES * randomUniform(key, first + at + 1);
    const spoke = Math.floor(turn);
    const rest = (turn - spoke) * SPOKE_ANGLE;
    const along = pairs[at] * (1 - (rest * rest) / 2);
    const across = pairs[at] * rest * (1 - (rest * rest) / 6);
    pairs[at] = along * COSINES[spoke] - across * SINES[spoke];
    pairs[at + 1] = along * SINES[spoke] + across * COSINES[spoke];
  }
}

const drawn = new Float64Array(1024);

/** By tables, as `Math.log` and `Math.sin` would take a fifth of a run's start. */
export function normal(deviation: number): Initializer {
  return (key, start, into) => {
    const end = start + into.length;
    for (let first = start - (start % 2); first < end; first += drawn.length) {
      const pairs = drawn.subarray(0, end - first + (end % 2));
      drawPairs(key, first, deviation, pairs);
      into.set(pairs.subarray(Math.max(0, start - first), end - first), Math.max(0, first - start));
    }
  };
}

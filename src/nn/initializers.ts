/** First values, each a function of its place alone, so that a worker can make any range without the rest. */
import { type RandomKey, randomUniform } from '../common/random.ts';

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

/** Box and Muller's transform, which makes two neighbours from two uniform numbers. */
export function normal(deviation: number): Initializer {
  return (key, start, into) => {
    for (let pair = start - (start % 2); pair < start + into.length; pair += 2) {
      const radius = deviation * Math.sqrt(-2 * Math.log(randomUniform(key, pair)));
      // A spoke from the table, turned a little further: `Math.sin` would take a tenth of a run's start.
      const turn = SPOKES * randomUniform(key, pair + 1);
      const spoke = Math.floor(turn);
      const rest = (turn - spoke) * SPOKE_ANGLE;
      const along = radius * (1 - (rest * rest) / 2);
      const across = radius * rest * (1 - (rest * rest) / 6);
      if (pair >= start) into[pair - start] = along * COSINES[spoke] - across * SINES[spoke];
      if (pair + 1 < start + into.length)
        into[pair + 1 - start] = along * SINES[spoke] + across * COSINES[spoke];
    }
  };
}

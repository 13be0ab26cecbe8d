import { type RandomKey, randomBits, subkey } from '../common/random.ts';

const ROUNDS = 6;

/**
 * A shuffle of `[0, size)` that takes no memory. A Feistel network permutes all numbers of an even count of bits,
 * and is applied again until the result falls below `size`.
 */
export function permutation(size: number, key: RandomKey): (place: number) => number {
  const halfBits = Math.max(1, Math.ceil(Math.log2(size) / 2));
  const mask = 2 ** halfBits - 1;
  const keys = Array.from({ length: ROUNDS }, (_, round) => subkey(key, round));
  return (place) => {
    let value = place;
    do {
      let [left, right] = [value >>> halfBits, value & mask];
      for (const roundKey of keys) [left, right] = [right, left ^ (randomBits(roundKey, right) & mask)];
      value = ((left << halfBits) | right) >>> 0;
    } while (value >= size);
    return value;
  };
}

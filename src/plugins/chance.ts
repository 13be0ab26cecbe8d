/** TensorFlow.js seeds itself from `Math.random`, which would differ between workers and between runs. */
import { type RandomKey, randomUniform } from '../common/random.ts';

function withRandom<Result>(random: () => number, body: () => Result): Result {
  const original = Math.random;
  Math.random = random;
  try {
    return body();
  } finally {
    Math.random = original;
  }
}

export function withSeededChance<Result>(key: RandomKey, body: () => Result): Result {
  let drawn = 0;
  return withRandom(() => randomUniform(key, drawn++), body);
}

export function withoutChance<Result>(body: () => Result): Result {
  return withRandom(() => {
    throw new Error(
      'These random numbers would not follow the seed. Use scope.dropout, scope.noise or scope.parameter.',
    );
  }, body);
}

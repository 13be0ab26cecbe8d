/** Which ops run in 16 bits. Sums inside an op are always kept in fp32. */

import type { Format } from '../formats.ts';
import type { Tensor } from '../tfjs.ts';
import type { OpName } from './signatures.ts';

/**
 * `chosen`: stores its result in the run's precision, and a product rounds its operands to it first.
 * `inputs`: stays in 16 bits only if all its inputs are. `fp32`: always full precision.
 */
const RULES: Record<OpName, 'chosen' | 'inputs' | 'fp32'> = {
  linear: 'chosen',
  conv2d: 'chosen',
  pooledConv2d: 'chosen',
  recurrent: 'chosen',
  bilinear: 'chosen',
  // A norm feeds a product, which would round its result anyway.
  layerNorm: 'chosen',
  batchNorm: 'chosen',
  attention: 'inputs',
  pool: 'inputs',
  upsample: 'inputs',
  activate: 'inputs',
  add: 'inputs',
  multiply: 'inputs',
  scale: 'inputs',
  rotate: 'inputs',
  dropout: 'inputs',
  flatten: 'inputs',
  embed: 'inputs',
  average: 'inputs',
  concat: 'inputs',
  crossEntropy: 'fp32',
  softCrossEntropy: 'fp32',
};

let chosen: Format = 'fp32';

const pinned = new WeakSet<Tensor>();

/** Any op that reads this weight runs in fp32. */
export function pinToFp32(weight: Tensor): void {
  pinned.add(weight);
}

export function currentPrecision(): Format {
  return chosen;
}

export function withPrecision<Result>(format: Format, body: () => Result): Result {
  const outer = chosen;
  chosen = format;
  try {
    return body();
  } finally {
    chosen = outer;
  }
}

export function resultFormat(
  op: OpName,
  inputs: readonly Tensor[],
  formatOf: (tensor: Tensor) => Format,
): Format {
  if (RULES[op] === 'fp32' || inputs.some((input) => pinned.has(input))) return 'fp32';
  if (RULES[op] === 'chosen') return chosen;
  const formats = inputs.map(formatOf);
  return formats.every((format) => format === formats[0]) ? formats[0] : 'fp32';
}

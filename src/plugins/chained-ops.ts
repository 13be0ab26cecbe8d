import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type * as Core from '@tensorflow/tfjs-core';

type Op = (...args: unknown[]) => unknown;

/** Gives tensors methods such as `x.add(y)`. Core has them only in a form that Node cannot load. */
export function addChainedOps(tf: typeof Core): void {
  if ('asScalar' in tf.Tensor.prototype) return;
  const folder = join(
    dirname(createRequire(import.meta.url).resolve('@tensorflow/tfjs-core')),
    'public/chained_ops',
  );
  const sides = (x: Core.Tensor, ...shape: number[]): Core.Tensor => tf.reshape(x, shape);
  const withOthers = (x: Core.Tensor, others: Core.Tensor | Core.Tensor[]): Core.Tensor[] =>
    [x, others].flat();
  const unlike: Record<string, (x: Core.Tensor, ...args: never[]) => unknown> = {
    ...Object.fromEntries([2, 3, 4, 5].map((rank) => [`as${rank}D`, sides])),
    as1D: (x) => sides(x, -1),
    flatten: (x) => sides(x, -1),
    asScalar: (x) => sides(x),
    reshapeAs: (x, other: Core.Tensor) => sides(x, ...other.shape),
    asType: tf.cast,
    toFloat: (x) => tf.cast(x, 'float32'),
    toInt: (x) => tf.cast(x, 'int32'),
    toBool: (x) => tf.cast(x, 'bool'),
    concat: (x, others: Core.Tensor[], axis: number) => tf.concat(withOthers(x, others), axis),
    stack: (x, others: Core.Tensor[], axis: number) => tf.stack(withOthers(x, others), axis),
    where: (x, condition: Core.Tensor, other: Core.Tensor) => tf.where(condition, x, other),
  };
  const chained = new Set(readdirSync(folder).map((file) => file.replace(/_|\.js$/g, '').toLowerCase()));
  const alike = Object.entries({ ...tf.image, ...tf }).filter(
    ([name, op]) => typeof op === 'function' && /^[a-z]/.test(name) && chained.has(name.toLowerCase()),
  );
  const methods = tf.Tensor.prototype as unknown as Record<string, Op>;
  for (const [name, op] of Object.entries({ ...Object.fromEntries(alike), ...unlike })) {
    methods[name] ??= function (this: Core.Tensor, ...args): unknown {
      return (op as Op)(this, ...args);
    };
  }
}

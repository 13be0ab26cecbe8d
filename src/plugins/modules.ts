/** What a plugin gets when it imports a package. TensorFlow.js and `trainer` are ours, whatever its project has. */
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type * as Core from '@tensorflow/tfjs-core';
import { InputError, RunError } from '../common/errors.ts';
import * as define from './define.ts';

const requireOurs = createRequire(import.meta.url);

type Op = (...args: unknown[]) => unknown;

/** With a backend to make constants on, before any engine has started. */
function core(): typeof Core {
  const tf: typeof Core = requireOurs('@tensorflow/tfjs-core');
  requireOurs('@tensorflow/tfjs-backend-cpu');
  // Otherwise its first use prints an advertisement.
  Object.assign(tf.findBackend('cpu'), { firstUse: false });
  return tf;
}

/** Gives tensors methods such as `x.add(y)`. Core has them only in a form that Node cannot load. */
function withChainedOps(tf: typeof Core): typeof Core {
  const folder = join(dirname(requireOurs.resolve('@tensorflow/tfjs-core')), 'public/chained_ops');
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
  return tf;
}

function layers(): object {
  withChainedOps(core());
  return requireOurs('@tensorflow/tfjs-layers');
}

const everything = (): object => ({ ...core(), ...layers() });

const OURS = new Map<string, () => object>([
  ['trainer', (): object => ({ ...define, InputError, RunError })],
  ['@tensorflow/tfjs-core', (): object => withChainedOps(core())],
  ['@tensorflow/tfjs-core/dist/public/chained_ops/register_all_chained_ops', everything],
  ['@tensorflow/tfjs-core/dist/register_all_gradients', everything],
  ['@tensorflow/tfjs-backend-cpu', (): object => requireOurs('@tensorflow/tfjs-backend-cpu')],
  ['@tensorflow/tfjs-layers', layers],
  ['@tensorflow/tfjs', everything],
  ['@tensorflow/tfjs-node', everything],
  ['@tensorflow/tfjs-node-gpu', everything],
]);

export function requireFor(file: string): NodeJS.Require {
  const requireTheirs = createRequire(file);
  const require = (name: string): unknown => OURS.get(name.replace(/\.js$/, ''))?.() ?? requireTheirs(name);
  return Object.assign(require, requireTheirs);
}

/** What a plugin gets when it imports a package. TensorFlow.js and `trainer` are ours, whatever its project has. */
import { createRequire } from 'node:module';
import type * as Core from '@tensorflow/tfjs-core';
import { InputError, RunError } from '../common/errors.ts';
import { addChainedOps } from './chained-ops.ts';
import * as define from './define.ts';

const requireOurs = createRequire(import.meta.url);

/** With a backend to make constants on, before any engine has started. */
function core(): typeof Core {
  const tf: typeof Core = requireOurs('@tensorflow/tfjs-core');
  requireOurs('@tensorflow/tfjs-backend-cpu');
  // Otherwise its first use prints an advertisement.
  Object.assign(tf.findBackend('cpu'), { firstUse: false });
  addChainedOps(tf);
  return tf;
}

function layers(): object {
  core();
  return requireOurs('@tensorflow/tfjs-layers');
}

const everything = (): object => ({ ...core(), ...layers() });

const OURS = new Map<string, () => object>([
  ['trainer', (): object => ({ ...define, InputError, RunError })],
  ['@tensorflow/tfjs-core', core],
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

import { randomKey } from '../common/random.ts';
import { tf } from '../engine/tfjs.ts';
import { normal } from './initializers.ts';
import type { Scope } from './module.ts';
import type { Layer } from './pass.ts';

/** Standard normal numbers in the input's shape, keyed as dropout's are. Zeros outside training. */
export function noise(scope: Scope): Layer {
  const [layerId] = randomKey(scope.path);
  return (x, pass) => {
    const values = new Float32Array(x.size);
    const width = x.size / x.shape[0];
    for (const [sample, key] of (pass.sampleKeys(layerId, x.shape[0]) ?? []).entries())
      normal(1)(key, 0, values.subarray(sample * width, (sample + 1) * width));
    return tf.tensor(values, x.shape);
  };
}

import type { Engine } from '../engine.ts';
import { startHostEngine } from '../host/start.ts';
import { tf } from '../tfjs.ts';
import { addon, loadNativeAddon } from './addon.ts';
import { convolve } from './convolution.ts';
import { accelerates, resetPlans } from './plans.ts';
import { pooling } from './pooling.ts';
import { matmul } from './product.ts';

const NAME = 'native';

/** Builds the addon if need be, and makes `native` this thread's TensorFlow.js backend. */
export async function startNativeEngine({
  threads,
  onCompile,
}: {
  threads: number;
  onCompile?: () => void;
}): Promise<Engine> {
  await loadNativeAddon(onCompile);
  addon.setThreads(threads);
  resetPlans();

  const onednn = addon.libraryVersion();
  const instructions = addon.instructionSet().replace('cpu_isa_', '');
  return startHostEngine(
    {
      name: NAME,
      description: `${NAME} (oneDNN ${onednn}, ${instructions}), ${threads} thread${threads === 1 ? '' : 's'}`,
      versions: { onednn, tfjs: tf.version_core },
      accelerates,
    },
    { loops: addon, primitives: { matmul, convolve, pooling }, pages: addon },
  );
}

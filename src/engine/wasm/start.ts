/** The engine that needs no compiler: products in WebAssembly, and every other loop in TypeScript. */
import type { Engine } from '../engine.ts';
import type { Loops } from '../host/routines.ts';
import { startHostEngine } from '../host/start.ts';
import { tf } from '../tfjs.ts';
import { activationLoops } from './activation.ts';
import { attentionLoops } from './attention.ts';
import { batchNormLoops } from './batch-norm.ts';
import { convolve } from './convolution.ts';
import { elementwiseLoops } from './elementwise.ts';
import { layerNormLoops } from './layer-norm.ts';
import { loadLibrary, NAME } from './library.ts';
import { maxPoolLoops, pooling } from './pooling.ts';
import { matmul } from './product.ts';
import { rangeMath } from './range-math.ts';
import { recurrentLoops } from './recurrent.ts';
import { softCrossEntropy } from './soft-cross-entropy.ts';
import { crossEntropyLoops } from './softmax.ts';

const LOOPS: Loops = {
  ...rangeMath,
  ...activationLoops,
  ...attentionLoops,
  ...batchNormLoops,
  ...crossEntropyLoops,
  softCrossEntropy,
  ...elementwiseLoops,
  ...layerNormLoops,
  ...maxPoolLoops,
  ...recurrentLoops,
};

/** Makes `wasm` this thread's TensorFlow.js backend. The library has no threads under Node. */
export async function startWasmEngine(): Promise<Engine> {
  await loadLibrary();
  const instructions = (await tf.env().getAsync('WASM_HAS_SIMD_SUPPORT')) ? 'SIMD' : 'no SIMD';
  return startHostEngine(
    {
      name: NAME,
      description: `${NAME} (XNNPACK, ${instructions}), 1 thread`,
      versions: { tfjs: tf.version_core },
      accelerates: (format) => format === 'fp32',
    },
    { loops: LOOPS, primitives: { matmul, convolve, pooling } },
  );
}

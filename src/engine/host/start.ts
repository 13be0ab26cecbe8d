/** What the engines with tensors in host memory share: storage, kernels and their gradients. */
import { type Engine, registerEngine } from '../engine.ts';
import { tf } from '../tfjs.ts';
import { backend } from './backend.ts';
import { KERNELS } from './kernels/index.ts';
import { type Routines, useRoutines } from './routines.ts';
import { registerStockKernels } from './stock-kernels.ts';
import { floats, formatOfTensor, pixels, view } from './tensors.ts';

/** Makes an engine over `routines` this thread's TensorFlow.js backend. */
export async function startHostEngine(
  traits: Pick<Engine, 'name' | 'description' | 'versions' | 'accelerates'>,
  routines: Routines,
): Promise<Engine> {
  const { name } = traits;
  useRoutines(routines);
  if (!tf.findBackendFactory(name)) {
    tf.registerBackend(name, () => backend);
    registerStockKernels(name);
  }
  await tf.setBackend(name);

  const engine: Engine = {
    ...traits,
    kernels: KERNELS,
    math: routines.loops,
    allocate: (size, format) => backend.pool.allocate(size, format),
    free: (values) => backend.pool.free(values),
    prepare: (bytes) => backend.pool.prepare(bytes),
    trim: () => backend.pool.trim(),
    takeTransientPeak: () => backend.pool.takeTransientPeak(),
    view,
    pixels,
    valuesOf: floats,
    formatOf: formatOfTensor,
  };
  registerEngine(engine);
  return engine;
}

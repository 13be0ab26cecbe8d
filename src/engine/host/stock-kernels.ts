/** TensorFlow.js's own kernels. The heaviest, and those that only rename memory, are ours; the rest run on its `cpu` backend. */
import type { KernelConfig, KernelFunc, TensorInfo } from '@tensorflow/tfjs-core';
import { onCpu } from '../cpu-fallback.ts';
import { tf } from '../tfjs.ts';
import { backend } from './backend.ts';
import { batchMatMul } from './kernels/stock-product.ts';
import { windowKernel } from './kernels/stock-windows.ts';

function alias({ dataId, dtype }: TensorInfo, shape: number[]): TensorInfo {
  backend.incRef(dataId);
  return { dataId, dtype, shape };
}

export function registerStockKernels(backendName: string): void {
  const own: Record<string, KernelFunc> = {
    [tf.Identity]: ({ inputs }) => alias(inputs.x as TensorInfo, (inputs.x as TensorInfo).shape),
    [tf.Reshape]: ({ inputs, attrs }) => {
      const x = inputs.x as TensorInfo;
      return alias(
        x,
        tf.util.inferFromImplicitShape(attrs?.shape as number[], tf.util.sizeFromShape(x.shape)),
      );
    },
  };
  const configs: KernelConfig[] = tf.getKernelsForBackend('cpu');
  for (const { kernelName, kernelFunc } of configs) {
    const stock = own[kernelName] ?? onCpu(kernelFunc, backend);
    tf.registerKernel({
      kernelName,
      backendName,
      kernelFunc: kernelName === tf.BatchMatMul ? batchMatMul(stock) : windowKernel(kernelName, stock),
    });
  }
}

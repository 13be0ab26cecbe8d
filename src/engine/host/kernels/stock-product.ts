/** TensorFlow.js's `matMul` in fp32 on our own routine. Users' models lean on it, and its `cpu` kernel is plain loops. */
import type { BatchMatMulAttrs, KernelFunc, TensorInfo } from '@tensorflow/tfjs-core';
import { elementCount } from '../../../common/shape.ts';
import { tf } from '../../tfjs.ts';
import { backend } from '../backend.ts';
import { primitives } from '../routines.ts';

function fits({ dtype, shape }: TensorInfo): boolean {
  return dtype === 'float32' && shape.length >= 2 && elementCount(shape) > 0;
}

/** `otherwise` takes what is not float32, does not match, or broadcasts along some batch axes only. */
export function batchMatMul(otherwise: KernelFunc): KernelFunc {
  return (call) => {
    const { a, b } = call.inputs as Record<'a' | 'b', TensorInfo>;
    const { transposeA, transposeB } = call.attrs as unknown as BatchMatMulAttrs;
    const [rows, inner] = transposeA ? a.shape.slice(-2).reverse() : a.shape.slice(-2);
    const [depth, columns] = transposeB ? b.shape.slice(-2).reverse() : b.shape.slice(-2);
    if (!fits(a) || !fits(b) || inner !== depth || (transposeA && transposeB)) return otherwise(call);
    const batch = tf.broadcast_util.assertAndGetBroadcastShape(a.shape.slice(0, -2), b.shape.slice(0, -2));
    const count = elementCount(batch);
    if ([a, b].some(({ shape }) => ![1, count].includes(elementCount(shape.slice(0, -2)))))
      return otherwise(call);

    const [left, right] = [a, b].map(({ dataId }) => backend.readSync(dataId) as Float32Array);
    const result = new Float32Array(count * rows * columns);
    const matrix = (values: Float32Array, at: number, size: number): Float32Array =>
      values.length === size ? values : values.subarray(at * size, (at + 1) * size);
    for (let at = 0; at < count; at++) {
      primitives.matmul(
        matrix(left, at, rows * inner),
        matrix(right, at, inner * columns),
        matrix(result, at, rows * columns),
        { rows, inner, columns, transposeA, transposeB },
      );
    }
    return { dataId: backend.write(result), shape: [...batch, rows, columns], dtype: 'float32' };
  };
}

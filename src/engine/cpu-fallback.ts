/** Runs a kernel of TensorFlow.js's `cpu` backend on another backend's tensors. */
import type { backend_util, KernelFunc, TensorInfo } from '@tensorflow/tfjs-core';
import { cpu, tf } from './tfjs.ts';

interface Owner {
  readSync(dataId: object): backend_util.BackendValues;
  write(values: backend_util.BackendValues, shape: number[], dtype: TensorInfo['dtype']): object;
}

// Otherwise its first use prints an advertisement.
const standIn = Object.assign(new cpu.MathBackendCPU(), { firstUse: false } as object);

function copyToCpu(values: backend_util.BackendValues, { shape, dtype }: TensorInfo): object {
  if (dtype !== 'complex64') return standIn.write(values, shape, dtype);
  // We keep a complex number's parts side by side, and it keeps two tensors.
  const { real, imag } = tf.backend_util.splitRealAndImagArrays(values as Float32Array);
  const { dataId } = standIn.makeTensorInfo(shape, dtype);
  standIn.data.get(dataId).complexTensorInfos = {
    real: standIn.makeTensorInfo(shape, 'float32', real),
    imag: standIn.makeTensorInfo(shape, 'float32', imag),
  };
  return dataId;
}

/** A cast that loses nothing only relabels its values there, and our kernels go by the array's class. */
function storedAs(
  dtype: TensorInfo['dtype'],
  values: backend_util.BackendValues,
): backend_util.BackendValues {
  const Class = dtype === 'float32' ? Float32Array : dtype === 'int32' ? Int32Array : undefined;
  return !Class || values instanceof Class ? values : new Class(values as ArrayLike<number>);
}

/** For tensors that are made while a model is declared, when any engine may be running, or none. */
export function onCpuBackend<Result>(body: () => Result): Result {
  const before = tf.getBackend();
  Object.assign(tf.findBackend('cpu'), { firstUse: false });
  // A backend that is ready is set at once, despite the promise.
  void tf.setBackend('cpu');
  try {
    return body();
  } finally {
    if (before) void tf.setBackend(before);
  }
}

export function onCpu(kernel: KernelFunc, owner: Owner): KernelFunc {
  const adopt = ({ dataId, shape, dtype }: TensorInfo): TensorInfo => ({
    dataId: owner.write(storedAs(dtype, standIn.readSync(dataId)), shape, dtype),
    shape,
    dtype,
  });
  return ({ inputs, attrs }) => {
    const copies: object[] = [];
    function lend(input: TensorInfo | TensorInfo[] | undefined): unknown {
      if (!input || Array.isArray(input)) return input?.map(lend);
      const { shape, dtype } = input;
      const dataId = copyToCpu(owner.readSync(input.dataId), input);
      copies.push(dataId);
      return { dataId, shape, dtype, rank: shape.length };
    }
    // Kernels such as Concat take a list.
    const given = Object.assign(
      Array.isArray(inputs) ? [] : {},
      ...Object.entries(inputs).map(([name, input]) => ({ [name]: lend(input) })),
    );
    const outputs = kernel({ inputs: given, attrs, backend: standIn });
    const adopted = Array.isArray(outputs) ? outputs.map(adopt) : adopt(outputs);
    for (const dataId of [...copies, ...[outputs].flat().map((output) => output.dataId)])
      standIn.disposeData(dataId);
    return adopted;
  };
}

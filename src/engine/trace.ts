/** Shows a tracer everything that a forward pass computes, as the calls that the model's own code makes. */
import type { NamedAttrMap } from '@tensorflow/tfjs-core';
import { type Engine, type Kernel, registerEngine } from './engine.ts';
import { DEFINITIONS } from './ops/definitions.ts';
import type { InputsOf, OpName, OptionsOf } from './ops/signatures.ts';
import { type Tensor, tf } from './tfjs.ts';

/** A call of one of TensorFlow.js's own kernels. */
export interface KernelCall {
  name: string;
  /** By name or, for a kernel that takes a list, by place. */
  inputs: Record<string, Tensor>;
  attributes: NamedAttrMap;
  outputs: Tensor[];
}

/** Each is told after the fact. */
export interface Tracer {
  /** A tensor was made from the caller's array. */
  made(tensor: Tensor, values: object): void;
  op<Name extends OpName>(name: Name, inputs: InputsOf<Name>, options: OptionsOf<Name>, output: Tensor): void;
  kernel(call: KernelCall): void;
  /** A tensor's numbers left for JavaScript, where nothing can follow them. */
  read(): void;
}

let depth = 0;

/** The tracer hears nothing of what `body` does. */
export function untraced<Result>(body: () => Result): Result {
  depth++;
  try {
    return body();
  } finally {
    depth--;
  }
}

/** Only the outermost call is told of: the rest is how an engine happens to compute it. */
function telling<Args extends unknown[], Result>(
  call: (...args: Args) => Result,
  tell: (result: Result, ...args: Args) => void,
): (...args: Args) => Result {
  return (...args) =>
    untraced(() => {
      const result = call(...args);
      if (depth === 1) tell(result, ...args);
      return result;
    });
}

function tracedKernel<Name extends OpName>(name: Name, { kernels }: Engine, tracer: Tracer): Kernel<Name> {
  const defined: Kernel<Name> = (inputs, options) => ({
    output: DEFINITIONS[name](inputs, options),
    backward: () => ({}),
  });
  return telling(kernels[name] ?? defined, ({ output }, inputs, options) =>
    tracer.op(name, inputs, options, output),
  );
}

/** `body` runs on `engine` as usual, and must not ask for gradients. */
export function withTracer<Result>(engine: Engine, tracer: Tracer, body: () => Result): Result {
  const core = tf.engine();
  const { runKernel, makeTensor, readSync } = core;
  const names = Object.keys(DEFINITIONS) as OpName[];
  const kernels = Object.fromEntries(names.map((name) => [name, tracedKernel(name, engine, tracer)]));
  registerEngine({ ...engine, kernels });
  Object.assign(core, {
    runKernel: telling(runKernel.bind(core), (outputs, name, inputs, attributes = {}) =>
      tracer.kernel({ name, inputs, attributes, outputs: [outputs].flat() }),
    ),
    makeTensor: telling(makeTensor.bind(core), (tensor, values) => tracer.made(tensor, values)),
    readSync: telling(readSync.bind(core), (_values, _dataId) => tracer.read()),
  });
  try {
    return body();
  } finally {
    Object.assign(core, { runKernel, makeTensor, readSync });
    registerEngine(engine);
  }
}

import { randomKey } from '../common/random.ts';
import { ops } from '../engine/ops/index.ts';
import type { Activation, OptionsOf } from '../engine/ops/signatures.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { constant, type Initializer, uniformByFanIn } from './initializers.ts';
import type { Scope } from './module.ts';
import type { Parameter } from './parameter.ts';
import type { Layer, Pass } from './pass.ts';

export interface ProductOptions {
  inputs: number;
  outputs: number;
  bias?: boolean;
  activation?: Activation;
  /** Store the weight as `[in, out]`. */
  transposed?: boolean;
  /** Default: PyTorch's. With one given, the bias starts at zero. */
  initializer?: Initializer;
}

function weightAndBias(
  scope: Scope,
  options: ProductOptions,
  window: number[],
): { weight: Parameter; bias?: Parameter } {
  const { inputs, outputs, bias = true, transposed, initializer } = options;
  const standard = uniformByFanIn(window.reduce((product, side) => product * side, inputs));
  const shape = transposed ? [inputs, outputs] : [outputs, inputs, ...window];
  const weight = scope.parameter('weight', shape, initializer ?? standard);
  if (transposed) weight.outputAxis = 1;
  return {
    weight,
    bias: bias ? scope.parameter('bias', [outputs], initializer ? constant(0) : standard) : undefined,
  };
}

export function linear(scope: Scope, options: ProductOptions): Layer {
  const { weight, bias } = weightAndBias(scope, options, []);
  const { activation = 'none', transposed } = options;
  return (x) => ops.linear({ x, weight: weight.tensor, bias: bias?.tensor }, { activation, transposed });
}

interface ConvolutionOptions extends ProductOptions {
  kernel: number;
  stride: number;
  padding: number;
  dilation?: number;
  /** Also takes the maximum of windows of this side, which tile the result. The activation is a ReLU or none. */
  pooledBy?: number;
}

export function conv2d(scope: Scope, options: ConvolutionOptions): Layer {
  const { kernel, stride, padding, dilation = 1, activation = 'none', pooledBy: side } = options;
  const { weight, bias } = weightAndBias(scope, options, [kernel, kernel]);
  return (x) => {
    const inputs = { x, weight: weight.tensor, bias: bias?.tensor };
    if (side)
      return ops.pooledConv2d(inputs, { stride, padding, dilation, relu: activation === 'relu', side });
    return ops.conv2d(inputs, { stride, padding, dilation, activation });
  };
}

export function pool(kind: OptionsOf<'pool'>['kind'], size: number, stride: number, padding: number): Layer {
  return (x) => ops.pool({ x }, { kind, size: [size, size], stride, padding });
}

export const globalAveragePool: Layer = (x) => {
  const [samples, height, width, channels] = x.shape as number[];
  const means = ops.pool({ x }, { kind: 'average', size: [height, width], stride: 1, padding: 0 });
  return tf.reshape(means, [samples, channels]);
};

export const flatten: Layer = (x) => (x.rank === 4 ? ops.flatten({ x }) : x);

export function activate(activation: Activation): Layer {
  return (x) => (activation === 'none' ? x : ops.activate({ x }, { activation }));
}

/** Says what to drop from a tensor of samples: nothing outside training. The scope's name keys the randomness. */
export function dropoutSource(
  scope: Scope,
  rate: number,
): (x: Tensor, pass: Pass) => OptionsOf<'dropout'> | undefined {
  const [layerId] = randomKey(scope.path);
  return (x, pass) => {
    // A transformer's tensors have a row for each token until its head, and there one for each sample.
    const lengths = x.shape[0] === pass.tokens?.rows ? pass.tokens.lengths : undefined;
    const keys = rate > 0 ? pass.sampleKeys(layerId, lengths?.length ?? x.shape[0]) : undefined;
    return keys && { rate, keys, lengths };
  };
}

export function dropout(scope: Scope, rate: number): Layer {
  const source = dropoutSource(scope, rate);
  return (x, pass) => {
    const options = source(x, pass);
    return options ? ops.dropout({ x }, options) : x;
  };
}

/** Frees each result as soon as the next layer has used it. What the backward pass needs, the tape holds. */
export function chain(...layers: Layer[]): Layer {
  return (input, pass) =>
    layers.reduce((x, layer) => {
      const y = layer(x, pass);
      if (x !== input && x !== y) x.dispose();
      return y;
    }, input);
}

export function residual(branch: Layer): Layer {
  return (x, pass) => ops.add({ a: x, b: branch(x, pass) });
}

/** The ops that models are written in: the engine's fused kernel where it has one, else the plain definition. */

import { runningEngine } from '../engine.ts';
import { type OpCall, opWatcher } from '../op-watch.ts';
import { type Differentiable, recordOp } from '../tape.ts';
import { type Tensor, tf } from '../tfjs.ts';
import { DEFINITIONS } from './definitions.ts';
import { resultFormat } from './precision-table.ts';
import type { InputsOf, OpName, OptionsOf } from './signatures.ts';

type Op<Name extends OpName> = (
  inputs: InputsOf<Name>,
  ...options: OptionsOf<Name> extends undefined ? [] : [OptionsOf<Name>]
) => Tensor;

function watched<Inputs extends OpCall['inputs']>(
  name: string,
  inputs: Inputs,
  forward: () => Differentiable<Inputs>,
): Differentiable<Inputs> {
  const watcher = opWatcher;
  if (!watcher) return forward();
  const forwardDone = watcher({ name, direction: 'forward', inputs });
  const { output, backward } = forward();
  forwardDone([output]);
  return {
    output,
    backward(dy, request) {
      const backwardDone = watcher({ name, direction: 'backward', inputs });
      const gradients = backward(dy, request);
      backwardDone(Object.values(gradients));
      return gradients;
    },
  };
}

function op<Name extends OpName>(name: Name): Op<Name> {
  return (inputs, ...rest) => {
    const options = rest[0] as OptionsOf<Name>;
    const engine = runningEngine();
    const kernel = engine?.kernels[name];
    if (!kernel) return tf.tidy(() => DEFINITIONS[name](inputs, options));
    const floats = Object.values<Tensor | undefined>(inputs).filter(
      (x): x is Tensor => x?.dtype === 'float32',
    );
    const format = resultFormat(name, floats, engine.formatOf);
    return recordOp(name, inputs, (hold) =>
      watched(name, inputs, () => kernel(inputs, options, { format, hold })),
    );
  };
}

export const ops: { [Name in OpName]: Op<Name> } = {
  linear: op('linear'),
  conv2d: op('conv2d'),
  pooledConv2d: op('pooledConv2d'),
  pool: op('pool'),
  upsample: op('upsample'),
  activate: op('activate'),
  add: op('add'),
  multiply: op('multiply'),
  scale: op('scale'),
  rotate: op('rotate'),
  dropout: op('dropout'),
  flatten: op('flatten'),
  layerNorm: op('layerNorm'),
  batchNorm: op('batchNorm'),
  embed: op('embed'),
  attention: op('attention'),
  recurrent: op('recurrent'),
  average: op('average'),
  concat: op('concat'),
  bilinear: op('bilinear'),
  crossEntropy: op('crossEntropy'),
  softCrossEntropy: op('softCrossEntropy'),
};

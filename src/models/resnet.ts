/** Residual networks (He et al., 2015), with torchvision's names and its stride on the 3×3 convolution. */
import { normal } from '../nn/initializers.ts';
import { chain, conv2d, globalAveragePool, linear, pool } from '../nn/layers.ts';
import type { Scope } from '../nn/module.ts';
import { batchNorm } from '../nn/norms.ts';
import type { Layer } from '../nn/pass.ts';
import { type Encoder, expectInput, type InputContext, type ModelBuilder } from './context.ts';

interface Design {
  /** Large images are shrunk four times before the first block. */
  images: 'small' | 'large';
  blocksByStage: number[];
  bottleneck?: boolean;
}

const DESIGNS: Record<Parameters<ModelBuilder<'resnet'>>[1]['depth'], Design> = {
  20: { images: 'small', blocksByStage: [3, 3, 3] },
  32: { images: 'small', blocksByStage: [5, 5, 5] },
  56: { images: 'small', blocksByStage: [9, 9, 9] },
  18: { images: 'large', blocksByStage: [2, 2, 2, 2] },
  34: { images: 'large', blocksByStage: [3, 4, 6, 3] },
  50: { images: 'large', blocksByStage: [3, 4, 6, 3], bottleneck: true },
};

interface Step {
  outputs: number;
  kernel: number;
  stride: number;
}

function convolve(scope: Scope, inputs: number, { outputs, kernel, stride }: Step): Layer {
  const initializer = normal(Math.sqrt(2 / (outputs * kernel * kernel)));
  return conv2d(scope, {
    inputs,
    outputs,
    kernel,
    stride,
    padding: (kernel - 1) / 2,
    bias: false,
    initializer,
  });
}

function stepsOfBlock(width: number, stride: number, bottleneck: boolean): Step[] {
  const strided = { outputs: width, kernel: 3, stride };
  if (!bottleneck) return [strided, { outputs: width, kernel: 3, stride: 1 }];
  return [{ outputs: width, kernel: 1, stride: 1 }, strided, { outputs: 4 * width, kernel: 1, stride: 1 }];
}

function block(scope: Scope, inputs: number, steps: Step[], stride: number): Layer {
  const body = steps.flatMap((step, place) => [
    convolve(scope.child(`conv${place + 1}`), steps[place - 1]?.outputs ?? inputs, step),
    batchNorm(scope.child(`bn${place + 1}`), { channels: step.outputs, relu: true }),
  ]);
  const join = body[body.length - 1];
  const branch = chain(...body.slice(0, -1));
  const { outputs } = steps[steps.length - 1];
  const shortcut =
    stride === 1 && inputs === outputs
      ? chain()
      : chain(
          convolve(scope.child('downsample.0'), inputs, { outputs, kernel: 1, stride }),
          batchNorm(scope.child('downsample.1'), { channels: outputs, relu: false }),
        );
  return (x, pass) => join(branch(x, pass), pass, shortcut(x, pass));
}

function stem(scope: Scope, inputs: number, outputs: number, images: Design['images']): Layer {
  const step = images === 'small' ? { outputs, kernel: 3, stride: 1 } : { outputs, kernel: 7, stride: 2 };
  const first = chain(
    convolve(scope.child('conv1'), inputs, step),
    batchNorm(scope.child('bn1'), { channels: outputs, relu: true }),
  );
  return scope.guard(images === 'small' ? first : chain(first, pool('max', 3, 2, 1)));
}

export function resnetBody(
  root: Scope,
  { depth }: { depth: keyof typeof DESIGNS },
  context: InputContext,
): Encoder {
  const { images, blocksByStage, bottleneck = false } = DESIGNS[depth];
  const firstWidth = images === 'small' ? 16 : 64;
  const layers = [stem(root.newUnit('stem'), expectInput(context, 'image').channels, firstWidth, images)];
  let channels = firstWidth;
  for (const [stage, blocks] of blocksByStage.entries()) {
    for (let place = 0; place < blocks; place++) {
      const stride = stage > 0 && place === 0 ? 2 : 1;
      const steps = stepsOfBlock(firstWidth * 2 ** stage, stride, bottleneck);
      layers.push(root.block(`layer${stage + 1}.${place}`, (scope) => block(scope, channels, steps, stride)));
      channels = steps[steps.length - 1].outputs;
    }
  }
  return { layer: chain(...layers, globalAveragePool), width: channels };
}

export const resnet: ModelBuilder<'resnet'> = (root, config, context) => {
  const { layer, width } = resnetBody(root, config, context);
  const head = root.block('fc', (scope) => linear(scope, { inputs: width, outputs: context.outputs }));
  return chain(layer, head);
};

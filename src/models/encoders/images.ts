/** The encoders of images that are no model's body. */
import { activate, chain, conv2d, flatten, linear, pool, residual } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import type { Layer } from '../../nn/pass.ts';
import type { LayerConfig } from '../../recipe/recipe.ts';
import { type EncoderBuilder, expectInput } from '../context.ts';
import { sequential } from '../sequential.ts';

const KEEPS_SIZE = { kernel: 3, stride: 1, padding: 1, dilation: 1, bias: true };

export const conv: EncoderBuilder<'conv'> = (root, { filters, width }, context) => {
  const image = expectInput(context, 'image');
  if (Math.min(image.height, image.width) < 2 ** filters.length) {
    throw context.errorAt(
      'model.filters',
      `${filters.length} stages would halve these ${image.height}×${image.width} images to nothing. Use fewer, or larger images.`,
    );
  }
  const layers: LayerConfig[] = [
    ...filters.flatMap((channels): LayerConfig[] => [
      { type: 'conv2d', filters: channels, ...KEEPS_SIZE, activation: 'relu' },
      { type: 'max-pool', size: 2, padding: 0 },
    ]),
    { type: 'flatten' },
    { type: 'linear', bias: true, activation: 'relu' },
  ];
  return { layer: sequential(root, { type: 'sequential', layers }, { ...context, outputs: width }), width };
};

function impalaStage(scope: Scope, inputs: number, outputs: number): Layer {
  const inner = { ...KEEPS_SIZE, inputs: outputs, outputs };
  return chain(
    conv2d(scope.child('conv'), { ...KEEPS_SIZE, inputs, outputs }),
    pool('max', 3, 2, 1),
    ...[0, 1].map((block) =>
      residual(
        chain(
          activate('relu'),
          conv2d(scope.child(`blocks.${block}.conv1`), { ...inner, activation: 'relu' }),
          conv2d(scope.child(`blocks.${block}.conv2`), inner),
        ),
      ),
    ),
  );
}

/** The larger network of IMPALA (Espeholt et al., 2018). */
export const impala: EncoderBuilder<'impala'> = (root, { filters, width }, context) => {
  const image = expectInput(context, 'image');
  const channels = [image.channels, ...filters];
  const stages = filters.map((outputs, place) =>
    root.block(`stages.${place}`, (scope) => impalaStage(scope, channels[place], outputs)),
  );
  const shrunk = (side: number): number => Math.ceil(side / 2 ** filters.length);
  const inputs = shrunk(image.height) * shrunk(image.width) * channels[filters.length];
  const last = root.block('fc', (scope) => linear(scope, { inputs, outputs: width, activation: 'relu' }));
  return { layer: chain(...stages, activate('relu'), flatten, last), width };
};

/** Two stacks of layers in one model, so that whatever lays out, saves or loads a model does so for both. */
import { elementCount } from '../common/shape.ts';
import { activate, chain } from '../nn/layers.ts';
import { defineModel, type Model } from '../nn/module.ts';
import type { ModelConfig } from '../recipe/recipe.ts';
import type { ModelContext } from './context.ts';
import { unflatten } from './image-layers.ts';
import { stackLayers } from './sequential.ts';

type GanConfig = Extract<ModelConfig, { type: 'gan' }>;

export interface Players {
  /** The numbers that one image is made from. */
  noise: number;
  /** From noise to images whose pixels lie in 0..1. */
  generator: Model;
  /** From images to the logit that each is real. */
  discriminator: Model;
}

export function isInDiscriminator(name: string): boolean {
  return name.startsWith('discriminator.');
}

function generatorOf({ noise, generator }: GanConfig, image: number[], context: ModelContext): Model {
  const outputs = elementCount(image);
  return defineModel((root) => {
    const scope = root.child('generator');
    const [layers, shape] = stackLayers(
      scope,
      generator,
      [noise],
      { ...context, outputs },
      'model.generator',
    );
    const isVector = shape.length === 1;
    if (shape.join() !== (isVector ? [outputs] : image).join()) {
      const mend = isVector
        ? 'End with a linear layer that leaves units out.'
        : 'Change its layers, or the images with data.pixels.';
      throw context.errorAt(
        `model.generator.${layers.length - 1}`,
        `The generator ends with ${shape.join('×')} values, and the data's images are ${image.join('×')}. ${mend}`,
      );
    }
    const [height, width, channels] = image;
    return chain(...layers, activate('sigmoid'), ...(isVector ? [unflatten(height, width, channels)] : []));
  });
}

function discriminatorOf({ discriminator }: GanConfig, image: number[], context: ModelContext): Model {
  return defineModel((root) => {
    const scope = root.child('discriminator');
    const [layers, shape] = stackLayers(scope, discriminator, image, context, 'model.discriminator');
    if (shape.join() !== '1') {
      throw context.errorAt(
        `model.discriminator.${layers.length - 1}`,
        `The discriminator ends with ${shape.join('×')} values an image, and must give one score. End with a linear layer that leaves units out.`,
      );
    }
    return chain(...layers);
  });
}

/** Its `forward` is the discriminator's, which is the one that reads the data. */
export function gan(config: GanConfig, context: ModelContext): Model & { players: Players } {
  const { input } = context;
  if (input.kind !== 'image') throw context.errorAt('model.type', 'A gan needs images for its data.');
  const image = [input.height, input.width, input.channels];
  const generator = generatorOf(config, image, context);
  const discriminator = discriminatorOf(config, image, context);
  return {
    units: [...generator.units, ...discriminator.units],
    statistics: [...generator.statistics, ...discriminator.statistics],
    forward: discriminator.forward,
    players: { noise: config.noise, generator, discriminator },
  };
}

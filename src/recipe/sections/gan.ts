/** The keys of a generative adversarial network, for the tables of tasks, models and layers. */
import { count, integer, type Key, key, list, optional, required, type Typed } from '../spec.ts';
import { optimizer } from './optimizer.ts';
import { schedule } from './schedule.ts';
import { startingWeights } from './weights.ts';

export const ganTask = {
  description: 'Learn to make images like those of the data. Labels are not read.',
  keys: {
    discriminator_optimizer: optional(
      optimizer,
      "The discriminator's optimizer, written like optimizer. Default: the same settings as the generator's.",
    ),
    discriminator_schedule: optional(
      schedule,
      "The discriminator's schedule, written like schedule. Default: the same as the generator's.",
    ),
  },
};

export const imageLayers = {
  unflatten: {
    description: 'Turns a vector into an image, channel by channel.',
    keys: {
      height: required(count, "The image's height."),
      width: required(count, "The image's width. The channels follow from the vector's size."),
    },
  },
  upsample: {
    description: 'Enlarges an image by repeating each pixel.',
    keys: { factor: key(integer(2, 16), 2, 'What the height and the width are multiplied by.') },
  },
};

type GanKeys<Layer> = typeof startingWeights & {
  noise: Key<number, 'defaulted'>;
  generator: Key<Layer[], 'required'>;
  discriminator: Key<Layer[], 'required'>;
};

export function ganModel<Layer>(layer: Typed<Layer>): { description: string; keys: GanKeys<Layer> } {
  return {
    description: "A generator of images, and a discriminator that tells them from the data's.",
    keys: {
      noise: key(integer(1, 65_536), 64, 'How many standard normal numbers an image is made from.'),
      generator: required(
        list(layer),
        'The layers from noise to an image, or to a vector of all its pixels. A sigmoid follows them.',
      ),
      discriminator: required(
        list(layer),
        'The layers from an image to one score, the logit that it is real.',
      ),
      ...startingWeights,
    },
  };
}

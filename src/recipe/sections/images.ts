import {
  choice,
  count,
  either,
  flag,
  integer,
  list,
  mapping,
  optional,
  pair,
  positive,
  required,
  scalar,
  text,
} from '../spec.ts';

/** The longest side that images are resized to. */
const MAX_IMAGE_SIDE = 4096;

export const FITS = ['cover', 'contain', 'stretch'] as const;
export type Fit = (typeof FITS)[number];

export type Sides = [height: number, width: number];

export function sidesOf(size: number | Sides): Sides {
  return typeof size === 'number' ? [size, size] : size;
}

const side = integer(1, MAX_IMAGE_SIDE);
const sides = either(side, pair(side));
const share = scalar<number>(
  { type: 'number', exclusiveMinimum: 0, maximum: 1 },
  'a number above 0, up to 1',
);

const pixels = mapping({
  size: optional(
    sides,
    'Resize every image to this side, or to [height, width]. Default: the size that the images share.',
  ),
  fit: optional(
    choice(...FITS),
    'For an image of other proportions: cover cuts off its edges, contain pads it with black. Default: cover.',
  ),
  crop: optional(sides, 'The model sees a window of this size from the middle of the resized image.'),
  channels: optional(
    choice(1, 3),
    'Read image files as grey (1) or colour (3). Default: 1 if every training image is grey.',
  ),
  layout: optional(
    choice('channels-first', 'channels-last'),
    'The order of the axes in an array of images. Default: detected from its shape.',
  ),
  normalize: optional(
    either(
      flag,
      mapping({
        mean: required(
          list(scalar<number>({ type: 'number' }, 'a number'), { wrapsItem: true }),
          'Taken from pixels of 0..1: one number, or one a channel.',
        ),
        deviation: { ...required(list(positive, { wrapsItem: true }), 'Then divides them.'), alias: 'std' },
      }),
    ),
    "Scale each channel by a mean and deviation; true takes the training split's. Default: false.",
  ),
});

const augment = mapping({
  crop_area: optional(
    pair(share),
    "Cut out a random part, with between these shares of the image's area, and resize it for the model.",
  ),
  shift: optional(count, 'Move the window by up to this many pixels each way. Beyond the image is black.'),
  flip: optional(choice('horizontal', 'vertical', 'both'), 'Mirror half of the images in this direction.'),
});

/** Keys of `data`. */
export const imageKeys = {
  image: optional(text('a column name'), "The column of a table that holds each row's image path."),
  pixels: optional(pixels, 'How images are prepared, for training, evaluation and prediction alike.'),
  augment: optional(augment, 'Random changes to the training images, drawn anew at each step from the seed.'),
};

import { sidesOf } from '../sections/images.ts';
import { type Rule, rule } from './rule.ts';

export const imageRules: Rule[] = [
  rule(['data'], ({ data: { pixels = {} } }, { refuse }) => {
    const { size, fit, crop, channels, normalize } = pixels;
    if (fit && !size) {
      refuse('data.pixels.fit', 'data.pixels.fit goes with data.pixels.size. Set both, or neither.');
    }
    if (size && crop && sidesOf(crop).some((side, axis) => side > sidesOf(size)[axis])) {
      refuse('data.pixels.crop', 'data.pixels.crop is larger than data.pixels.size. Lower it.');
    }
    if (typeof normalize !== 'object' || !channels) return;
    for (const [name, { length }] of Object.entries(normalize)) {
      if (length === 1 || length === channels) continue;
      const key = `data.pixels.normalize.${name}`;
      refuse(
        key,
        `${key} has ${length} numbers, and data.pixels.channels is ${channels}. Give one a channel.`,
      );
    }
  }),

  rule(['data'], ({ data: { augment } }, { refuse }) => {
    if (augment?.crop_area && augment.crop_area[0] > augment.crop_area[1]) {
      refuse('data.augment.crop_area', 'data.augment.crop_area is [least, most]. Swap the two.');
    }
  }),

  rule(['data'], ({ data: { format, train, image, label, pixels } }, { refuse }) => {
    const isArrays =
      format === 'idx' || format === 'npy' || !Array.isArray(train) || /\.npz(\.gz)?$/i.test(train[0]);
    if (isArrays && pixels?.channels) {
      refuse(
        'data.pixels.channels',
        'data.pixels.channels has no effect on arrays, which keep theirs. Remove it.',
      );
    }
    if ((format === 'images' || image !== undefined) && pixels?.layout) {
      refuse('data.pixels.layout', 'data.pixels.layout has no effect on image files. Remove it.');
    }
    if (image !== undefined && [label].flat().includes(image)) {
      refuse('data.image', 'data.image names the label. Name the column of paths.');
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (data.format === 'images' && data.image === undefined && task.type === 'regression') {
      refuse(
        'data.format',
        'Folders give classes, not values. For regression, list the images in a table and set data.image.',
      );
    }
  }),
];

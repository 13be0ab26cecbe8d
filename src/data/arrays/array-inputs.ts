/** An array's rows as model inputs: feature vectors if it has 2 dimensions, else images. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { sidesOf } from '../../recipe/sections/images.ts';
import { fitImageEncoding, type PixelsConfig } from '../images/image-encoding.ts';
import { frameOf } from '../images/image-rows.ts';
import type { StoredImages } from '../images/stored-images.ts';
import type { ImageEncoding, VectorEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { Moments } from '../statistics.ts';
import type { Warn } from '../wording.ts';
import { type ColumnInputs, columnRows } from './array-batches.ts';
import { findArrays } from './array-file.ts';
import { type StoredArray, storeArray } from './stored-array.ts';

/** An axis this short is taken for the channels. */
const MOST_USUAL_CHANNELS = 4;

function imagesIn({ column, rowShape }: StoredArray, channelsFirst: boolean): StoredImages {
  const isPlanar = channelsFirst && rowShape.length === 3;
  const [height, width, channels = 1] = isPlanar ? [rowShape[1], rowShape[2], rowShape[0]] : rowShape;
  return { source: column.source, shape: { height, width, channels }, isPlanar };
}

function hasChannelsFirst(
  { format, rowShape, shards }: StoredArray,
  { layout }: PixelsConfig,
  warn: Warn,
): boolean {
  if (layout && rowShape.length < 3) {
    throw new InputError(
      `${shards[0].place}: has no axis of channels, so data.pixels.layout has no effect. Remove it.`,
    );
  }
  if (layout) return layout === 'channels-first';
  if (format === 'idx' || rowShape.length < 3) return false;
  const [first, last] = [rowShape[0], rowShape[2]].map((side) => side <= MOST_USUAL_CHANNELS);
  if (first === last) {
    warn(
      `${shards[0].place}: rows of ${rowShape.join('×')} are read as height×width×channels. Set data.pixels.layout to confirm or change that.`,
    );
  }
  return first && !last;
}

/** Covers 0..1 at least, so that pixels which are already scaled stay as they are. */
function pixelRange({ column, elementType }: StoredArray, rows: Uint32Array): { low: number; high: number } {
  if (elementType === 'uint8') return { low: 0, high: 255 };
  let low = 0;
  let high = 1;
  for (const row of rows) {
    const values = column.row(row);
    for (let at = 0; at < values.length; at++) {
      low = Math.min(low, values[at]);
      high = Math.max(high, values[at]);
    }
  }
  return { low, high };
}

function fitImages(array: StoredArray, rows: Uint32Array, pixels: PixelsConfig, warn: Warn): ImageEncoding {
  if (pixels.channels) {
    throw new InputError('data.pixels.channels has no effect on arrays, which keep theirs. Remove it.');
  }
  const channelsFirst = hasChannelsFirst(array, pixels, warn);
  const images = imagesIn(array, channelsFirst);
  const { shape } = images;
  const [height, width] = sidesOf(pixels.size ?? [shape.height, shape.width]);
  const whole: ImageEncoding = {
    kind: 'image',
    ...{ ...shape, height, width },
    elementType: array.elementType,
    ...pixelRange(array, rows),
    ...(pixels.size && { fit: pixels.fit ?? 'cover' }),
    ...(channelsFirst && { channelsFirst }),
  };
  return fitImageEncoding(whole, images, rows, pixels);
}

function fitVectors(
  { column, rowShape: [width], shards }: StoredArray,
  rows: Uint32Array,
  data: DataConfig,
): VectorEncoding {
  if (data.pixels ?? data.augment) {
    throw new InputError(
      `${shards[0].place}: each row is ${width} features, not an image, so data.${data.pixels ? 'pixels' : 'augment'} has no effect. ` +
        'Remove it, or save the array as [rows, height, width].',
    );
  }
  if (!data.normalize) return { kind: 'vector', mean: Array(width).fill(0), deviation: Array(width).fill(1) };
  const moments = new Moments(width);
  const only = Uint32Array.of(0);
  for (const row of rows) moments.add(column.row(row), only);
  return { kind: 'vector', ...moments.scale };
}

export function fitArrayInputs(
  array: StoredArray,
  rows: Uint32Array,
  data: DataConfig,
  warn: Warn,
): ImageEncoding | VectorEncoding {
  return array.rowShape.length === 1
    ? fitVectors(array, rows, data)
    : fitImages(array, rows, data.pixels ?? {}, warn);
}

function wrongShape({ shards }: StoredArray, found: number[], expected: number[], mend: string): InputError {
  return new InputError(
    `${shards[0].place}: each row is ${found.join('×')}, but the training data's are ${expected.join('×')}. ${mend}`,
  );
}

function imagesFor(array: StoredArray, encoding: ImageEncoding): StoredImages {
  const { channels, channelsFirst = false, fit, elementType } = encoding;
  const frame = frameOf(encoding);
  if (array.rowShape.length === 1) {
    throw wrongShape(array, array.rowShape, [...frame, channels], 'Save a single image as array[None].');
  }
  // The training data's order of axes comes first, and the other serves where only it can be meant.
  const readings = [channelsFirst, !channelsFirst].map((isFirst) => imagesIn(array, isFirst));
  const images = readings.find(
    ({ shape }) =>
      shape.channels === channels && (fit || (shape.height === frame[0] && shape.width === frame[1])),
  );
  if (!images) {
    const { shape } = readings[0];
    const mend = shape.channels === channels ? 'Resize them.' : 'Convert them.';
    throw wrongShape(array, [shape.height, shape.width, shape.channels], [...frame, channels], mend);
  }
  const types = [elementType, array.elementType];
  if (types[0] !== types[1] && !types.every((type) => type.startsWith('float'))) {
    throw new InputError(
      `${array.shards[0].place}: its pixels are ${array.elementType}, but the training data's are ${elementType}. Convert them.`,
    );
  }
  return images;
}

export function arrayInputs(
  array: StoredArray,
  encoding: ImageEncoding | VectorEncoding,
  augment?: DataConfig['augment'],
): ColumnInputs {
  if (encoding.kind === 'image') return { ...imagesFor(array, encoding), encoding, augment };
  const expected = [encoding.mean.length];
  if (array.rowShape.join() !== expected.join())
    throw wrongShape(array, array.rowShape, expected, 'Reshape them.');
  return { source: array.column.source, encoding };
}

/** Rows to predict. */
export async function readArrayInput(
  path: string,
  encoding: ImageEncoding | VectorEncoding,
  warn: Warn,
): Promise<InputRows> {
  const array = await storeArray(findArrays(path, 'the input', { part: 'inputs', split: 'test' }), warn);
  return columnRows(arrayInputs(array, encoding));
}

/** Fits `data.pixels` to the training images. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { sidesOf } from '../../recipe/sections/images.ts';
import type { ImageEncoding, Scale } from '../preprocessing.ts';
import { countOf } from '../wording.ts';
import { imageRows } from './image-rows.ts';
import type { StoredImages } from './stored-images.ts';

export type PixelsConfig = NonNullable<DataConfig['pixels']>;

/** More would slow every start, and move the statistics only in their third digit. */
const IMAGES_MEASURED = 2000;

function cropped(whole: ImageEncoding, crop: PixelsConfig['crop']): ImageEncoding {
  if (crop === undefined) return whole;
  const [height, width] = sidesOf(crop);
  if (height > whole.height || width > whole.width) {
    throw new InputError(
      `data.pixels.crop: ${height}×${width} is larger than the images, which are ${whole.height}×${whole.width}. ` +
        'Lower it, or set data.pixels.size.',
    );
  }
  return { ...whole, height, width, uncropped: [whole.height, whole.width] };
}

function measureChannels(images: StoredImages, encoding: ImageEncoding, rows: Uint32Array): Scale {
  const { channels, height, width } = encoding;
  const { inputs } = imageRows(images, encoding);
  const measured = Math.min(rows.length, IMAGES_MEASURED);
  const [sums, squares] = [new Float64Array(channels), new Float64Array(channels)];
  for (let image = 0; image < measured; image++) {
    const { values } = inputs(Uint32Array.of(rows[Math.floor((image * rows.length) / measured)]));
    const white = values instanceof Uint8Array ? 255 : 1;
    for (let at = 0; at < values.length; at++) {
      sums[at % channels] += values[at] / white;
      squares[at % channels] += (values[at] / white) ** 2;
    }
  }
  const count = measured * height * width;
  const mean = Array.from(sums, (sum) => sum / count);
  const variances = Array.from(squares, (sum, channel) => sum / count - mean[channel] ** 2);
  // Rounding leaves a constant channel a trace of variance, which must not be blown up.
  return { mean, deviation: variances.map((variance) => (variance > 1e-8 ? Math.sqrt(variance) : 1)) };
}

function forEachChannel(stated: Scale, name: keyof Scale, channels: number): number[] {
  const values = stated[name];
  if (values.length === 1) return Array(channels).fill(values[0]);
  if (values.length === channels) return values;
  throw new InputError(
    `data.pixels.normalize.${name}: has ${values.length} numbers, but the images have ${countOf(channels, 'channel')}. ` +
      'Give one a channel.',
  );
}

/** Adds the crop and the scale to `whole`, which describes the images once they are resized. */
export function fitImageEncoding(
  whole: ImageEncoding,
  images: StoredImages,
  rows: Uint32Array,
  { crop, normalize }: PixelsConfig,
): ImageEncoding {
  const encoding = cropped(whole, crop);
  if (!normalize) return encoding;
  if (normalize === true) return { ...encoding, scale: measureChannels(images, encoding, rows) };
  const mean = forEachChannel(normalize, 'mean', whole.channels);
  return { ...encoding, scale: { mean, deviation: forEachChannel(normalize, 'deviation', whole.channels) } };
}

/** The one place where an image file, or its bytes, becomes pixels. */
import { readFile } from 'node:fs/promises';
import type { Metadata, Sharp } from 'sharp';
import { InputError, messageOf, RunError } from '../../common/errors.ts';
import type { Fit } from '../../recipe/sections/images.ts';
import { unreadable } from '../files.ts';

export const MAX_IMAGE_PIXELS = 100_000_000;

const FORMATS = ['jpeg', 'png', 'webp', 'gif', 'tiff', 'heif'];
const FORMAT_NAMES = 'JPEG, PNG, WebP, GIF, TIFF or AVIF';

/** A path, or bytes with what to call them in a message. */
export type ImageSource = string | { name: string; bytes: Uint8Array };

export interface ImageShape {
  height: number;
  width: number;
  channels: number;
}

async function loadSharp(): Promise<typeof import('sharp').default> {
  try {
    return (await import('sharp')).default;
  } catch (error) {
    throw new RunError(`Image files need the sharp package, which did not load: ${messageOf(error)}`);
  }
}

function readImageFile(file: string): Promise<Buffer> {
  return readFile(file).catch((error) => Promise.reject(unreadable(file, error)));
}

async function withImage<Result>(
  source: ImageSource,
  use: (image: Sharp, metadata: Metadata) => Promise<Result>,
): Promise<Result> {
  const { name, bytes } =
    typeof source === 'string' ? { name: source, bytes: await readImageFile(source) } : source;
  const sharp = await loadSharp();
  try {
    // Cameras write many a file that draws a warning and is whole. One that is cut short is an error.
    const image = sharp(bytes, { autoOrient: true, failOn: 'error', limitInputPixels: false });
    const metadata = await image.metadata();
    const { format, depth, autoOrient } = metadata;
    const { height, width } = autoOrient;
    if (!FORMATS.includes(format)) {
      throw new InputError(`${name}: ${format} is not read. Convert it to ${FORMAT_NAMES}.`);
    }
    if (height * width > MAX_IMAGE_PIXELS) {
      throw new InputError(
        `${name}: has ${height}×${width} pixels, and the limit is ${MAX_IMAGE_PIXELS / 1e6} million. Scale it down.`,
      );
    }
    if (depth !== 'uchar' && depth !== 'ushort') {
      throw new InputError(
        `${name}: its pixels (${depth}) have no set range. Save it with 8 or 16 bits, unsigned, or in a .npy array.`,
      );
    }
    return await use(image, metadata);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const [cause] = messageOf(error).trim().split('\n');
    throw new InputError(
      `${name}: damaged, or not a ${FORMAT_NAMES} image (${cause}). Replace or remove it.`,
    );
  }
}

/** From the header alone, and upright. Alpha does not count as a channel. */
export function measureImage(source: ImageSource): Promise<ImageShape> {
  return withImage(source, async (_, { autoOrient: { height, width }, space }) => ({
    height,
    width,
    channels: space === 'b-w' || space === 'grey16' ? 1 : 3,
  }));
}

/** With no colour profile, each ink is taken for a colour's opposite, as in Pillow. sharp would assume a press. */
async function inksToRgb(image: Sharp): Promise<Sharp> {
  const { data, info } = await image
    .pipelineColourspace('cmyk')
    .toColourspace('cmyk')
    .raw()
    .toBuffer({ resolveWithObject: true });
  const { height, width, channels } = info;
  const rgb = new Uint8ClampedArray(height * width * 3);
  for (let at = 0; at < height * width; at++) {
    const light = 1 - data[at * channels + 3] / 255;
    for (let ink = 0; ink < 3; ink++) rgb[3 * at + ink] = (255 - data[at * channels + ink]) * light;
  }
  return (await loadSharp())(rgb, { raw: { height, width, channels: 3 } });
}

/** ITU-R 601 luma, as Pillow and OpenCV have it. sharp's own grey weighs the channels otherwise. */
function toGrey(rgb: Uint8Array): Uint8Array {
  const grey = new Uint8Array(rgb.length / 3);
  for (let at = 0; at < grey.length; at++) {
    grey[at] = Math.round(0.299 * rgb[3 * at] + 0.587 * rgb[3 * at + 1] + 0.114 * rgb[3 * at + 2]);
  }
  return grey;
}

/** `[height, width, channels]` bytes of sRGB or grey: upright, on white where transparent, and resized. */
export function decodeImage(
  source: ImageSource,
  { height, width, channels }: ImageShape,
  fit: Fit = 'cover',
): Promise<Uint8Array> {
  return withImage(source, async (image, { space, hasProfile }) => {
    const colours = space === 'cmyk' && !hasProfile ? await inksToRgb(image) : image;
    const rgb = await colours
      .flatten({ background: 'white' })
      .resize(width, height, { fit: fit === 'stretch' ? 'fill' : fit, kernel: 'linear', background: 'black' })
      .toColourspace('srgb')
      .raw()
      .toBuffer();
    return channels === 1 ? toGrey(rgb) : rgb;
  });
}

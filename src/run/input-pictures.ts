import type { Inputs } from '../data/dataset.ts';
import type { ImageEncoding } from '../data/preprocessing.ts';
import { type Picture, shrink } from '../record/picture.ts';

/** A batch's images with normalisation undone. Three channels or more show as RGB, and fewer as grey. */
export function inputPictures(
  { values, shape }: Inputs,
  { scale }: ImageEncoding,
  longestSide: number,
): Picture[] {
  const [rows, height, width, depth] = shape;
  const channels = depth < 3 ? 1 : 3;
  const white = values instanceof Uint8Array ? 1 : 255;
  return Array.from({ length: rows }, (_, row) => {
    const shown = new Uint8ClampedArray(height * width * channels);
    for (let channel = 0; channel < channels; channel++) {
      const [mean, deviation] = [scale?.mean[channel] ?? 0, scale?.deviation[channel] ?? 1];
      for (let pixel = 0; pixel < height * width; pixel++) {
        const value = values[(row * height * width + pixel) * depth + channel];
        shown[pixel * channels + channel] = (value * deviation + mean) * white;
      }
    }
    return shrink({ height, width, channels, pixels: new Uint8Array(shown.buffer) }, longestSide);
  });
}

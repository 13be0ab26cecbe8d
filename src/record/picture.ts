/** Small images for people to look at: TensorBoard's samples and a report's thumbnails. */
import { createRequire } from 'node:module';

/** Grey or RGB bytes, `[height, width, channels]`. */
export interface Picture {
  height: number;
  width: number;
  channels: 1 | 3;
  pixels: Uint8Array;
}

const PNG_COLOR_TYPES = { 1: 0, 3: 2 } as const;
const GRID_GAP = 2;
const GAP_GREY = 128;

/** Averages square blocks of pixels, until no side is longer than `longestSide`. */
export function shrink(picture: Picture, longestSide: number): Picture {
  const block = Math.ceil(Math.max(picture.height, picture.width) / longestSide);
  if (block === 1) return picture;
  const { channels } = picture;
  const [height, width] = [Math.ceil(picture.height / block), Math.ceil(picture.width / block)];
  const sums = new Float64Array(height * width * channels);
  const counts = new Uint32Array(height * width);
  for (let y = 0, from = 0; y < picture.height; y++) {
    for (let x = 0; x < picture.width; x++) {
      const to = Math.floor(y / block) * width + Math.floor(x / block);
      counts[to]++;
      for (let channel = 0; channel < channels; channel++)
        sums[to * channels + channel] += picture.pixels[from++];
    }
  }
  const means = sums.map((sum, at) => Math.round(sum / counts[Math.floor(at / channels)]));
  return { height, width, channels, pixels: new Uint8Array(means) };
}

/** Pictures of one size, row by row in a grid that is about square. */
export function gridOf(pictures: readonly Picture[]): Picture {
  const [{ height: tileHeight, width: tileWidth, channels }] = pictures;
  const columns = Math.ceil(Math.sqrt(pictures.length));
  const height = Math.ceil(pictures.length / columns) * (tileHeight + GRID_GAP) - GRID_GAP;
  const width = columns * (tileWidth + GRID_GAP) - GRID_GAP;
  const pixels = new Uint8Array(height * width * channels).fill(GAP_GREY);
  const line = tileWidth * channels;
  for (const [place, tile] of pictures.entries()) {
    const top = Math.floor(place / columns) * (tileHeight + GRID_GAP);
    const left = (place % columns) * (tileWidth + GRID_GAP);
    for (let y = 0; y < tileHeight; y++)
      pixels.set(tile.pixels.subarray(y * line, (y + 1) * line), ((top + y) * width + left) * channels);
  }
  return { height, width, channels, pixels };
}

/** Pictures of any sizes, from left to right, in RGB. */
export function inARow(pictures: readonly Picture[]): Picture {
  const height = Math.max(...pictures.map((picture) => picture.height));
  const width = pictures.reduce((sum, picture) => sum + picture.width + GRID_GAP, -GRID_GAP);
  const pixels = new Uint8Array(height * width * 3).fill(GAP_GREY);
  let left = 0;
  for (const tile of pictures) {
    const line = 3 * tile.width;
    for (let at = 0; at < tile.height * line; at++) {
      const value = tile.pixels[tile.channels === 3 ? at : Math.floor(at / 3)];
      pixels[3 * (Math.floor(at / line) * width + left) + (at % line)] = value;
    }
    left += tile.width + GRID_GAP;
  }
  return { height, width, channels: 3, pixels };
}

export function toPng({ height, width, channels, pixels }: Picture): Buffer {
  // Loaded here, since most runs have no images.
  const { PNG }: typeof import('pngjs') = createRequire(import.meta.url)('pngjs');
  const png = Object.assign(new PNG(), { height, width, data: Buffer.from(pixels) });
  const colorType = PNG_COLOR_TYPES[channels];
  // Trying every filter on every line would take several times as long.
  return PNG.sync.write(png, { colorType, inputColorType: colorType, inputHasAlpha: false, filterType: 1 });
}

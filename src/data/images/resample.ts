/** Draws a window of an image at another size. */
import type { Elements } from '../arrays/element-types.ts';
import type { ImageShape } from './decode-image.ts';

/** `[height, width, channels]` */
export interface Picture extends ImageShape {
  values: Elements;
}

/** A stretch of one axis, in pixels. It may be fractional, and reach beyond the image. */
export interface Span {
  start: number;
  length: number;
  isFlipped: boolean;
}

export type Window = [rows: Span, columns: Span];

export interface Canvas {
  values: Float64Array | Uint8ClampedArray;
  height: number;
  width: number;
}

/** The neighbouring pixels that make one new pixel. */
interface Taps {
  first: number;
  weights: number[];
}

/** A triangle filter that widens when shrinking: bilinear with antialiasing. */
function tapsAlong({ start, length, isFlipped }: Span, available: number, wanted: number): Taps[] {
  const step = length / wanted;
  const reach = Math.max(step, 1);
  const taps = Array.from({ length: wanted }, (_, at): Taps => {
    const centre = start + (at + 0.5) * step;
    if (centre < 0 || centre > available) return { first: 0, weights: [] };
    const first = Math.max(0, Math.round(centre - reach));
    const end = Math.min(available, Math.round(centre + reach));
    const weights: number[] = [];
    for (let pixel = first; pixel < end; pixel++) weights.push(1 - Math.abs(pixel + 0.5 - centre) / reach);
    const total = weights.reduce((sum, weight) => sum + weight);
    return { first, weights: weights.map((weight) => weight / total) };
  });
  return isFlipped ? taps.reverse() : taps;
}

function interpolate(picture: Picture, [rows, columns]: Window, black: number, canvas: Canvas): void {
  const { values, channels } = picture;
  const across = tapsAlong(columns, picture.width, canvas.width);
  const line = new Float64Array(picture.width * channels);
  let to = 0;
  for (const down of tapsAlong(rows, picture.height, canvas.height)) {
    line.fill(0);
    for (let tap = 0; tap < down.weights.length; tap++) {
      const from = (down.first + tap) * line.length;
      const weight = down.weights[tap];
      for (let at = 0; at < line.length; at++) line[at] += weight * (values[from + at] - black);
    }
    for (const { first, weights } of across) {
      for (let channel = 0; channel < channels; channel++) {
        let sum = 0;
        for (let tap = 0; tap < weights.length; tap++)
          sum += weights[tap] * line[(first + tap) * channels + channel];
        canvas.values[to++] = sum;
      }
    }
  }
}

function copy(picture: Picture, [rows, columns]: Window, black: number, canvas: Canvas): void {
  const { values, channels } = picture;
  const { values: into, height, width } = canvas;
  into.fill(0);
  for (let y = Math.max(0, -rows.start); y < Math.min(height, picture.height - rows.start); y++) {
    const line = (rows.isFlipped ? height - 1 - y : y) * width;
    for (let x = Math.max(0, -columns.start); x < Math.min(width, picture.width - columns.start); x++) {
      const from = ((rows.start + y) * picture.width + columns.start + x) * channels;
      const to = (line + (columns.isFlipped ? width - 1 - x : x)) * channels;
      for (let channel = 0; channel < channels; channel++)
        into[to + channel] = values[from + channel] - black;
    }
  }
}

/** Fills the canvas with each value's distance above `black`. What lies beyond the picture is 0. */
export function drawWindow(picture: Picture, window: Window, black: number, canvas: Canvas): void {
  const isOnGrid = window.every(
    ({ start, length }, axis) => Number.isInteger(start) && length === (axis ? canvas.width : canvas.height),
  );
  (isOnGrid ? copy : interpolate)(picture, window, black, canvas);
}

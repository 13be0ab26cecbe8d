/** Which part of an image the model sees. Resizing, cropping, shifting and flipping all come down to one window. */
import { type RandomKey, randomUniform } from '../../common/random.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import type { Fit, Sides } from '../../recipe/sections/images.ts';
import type { Span, Window } from './resample.ts';

export type Augment = NonNullable<DataConfig['augment']>;

/** How far a random crop's proportions stray from the image's. */
const MAX_STRETCH = 4 / 3;

/** A counter for each choice, so that turning one change on leaves the others as they were. */
const COUNTERS = { area: 0, stretch: 1, place: [2, 3], shift: [4, 5], flip: [6, 7] };

function windowOf(spanAlong: (axis: number) => Span): Window {
  return [spanAlong(0), spanAlong(1)];
}

export function centredWindow(frame: Sides, seen: Sides): Window {
  return windowOf((axis) => ({
    start: Math.floor((frame[axis] - seen[axis]) / 2),
    length: seen[axis],
    isFlipped: false,
  }));
}

function randomCrop(frame: Sides, [least, most]: [number, number], key: RandomKey): Window {
  const area = least + (most - least) * randomUniform(key, COUNTERS.area);
  // A large crop has less room to stretch in.
  const stretch = Math.min(MAX_STRETCH, 1 / area) ** (2 * randomUniform(key, COUNTERS.stretch) - 1);
  return windowOf((axis) => {
    const length = frame[axis] * Math.sqrt(axis ? area * stretch : area / stretch);
    return {
      start: (frame[axis] - length) * randomUniform(key, COUNTERS.place[axis]),
      length,
      isFlipped: false,
    };
  });
}

export function randomWindow(frame: Sides, seen: Sides, augment: Augment, key: RandomKey): Window {
  const { crop_area: area, shift = 0, flip } = augment;
  const window = area ? randomCrop(frame, area, key) : centredWindow(frame, seen);
  return windowOf((axis) => {
    const { start, length } = window[axis];
    const offset = Math.floor(randomUniform(key, COUNTERS.shift[axis]) * (2 * shift + 1)) - shift;
    const mayFlip = flip === 'both' || flip === (axis ? 'horizontal' : 'vertical');
    return {
      start: start + offset,
      length,
      isFlipped: mayFlip && randomUniform(key, COUNTERS.flip[axis]) < 0.5,
    };
  });
}

/** Where a window of the frame lies in an image that is fitted to that frame. */
export function windowInImage(window: Window, frame: Sides, image: Sides, fit: Fit = 'cover'): Window {
  const ratios = [image[0] / frame[0], image[1] / frame[1]];
  return windowOf((axis) => {
    const { start, length, isFlipped } = window[axis];
    const ratio = fit === 'stretch' ? ratios[axis] : (fit === 'cover' ? Math.min : Math.max)(...ratios);
    return {
      start: (image[axis] - frame[axis] * ratio) / 2 + start * ratio,
      length: length * ratio,
      isFlipped,
    };
  });
}

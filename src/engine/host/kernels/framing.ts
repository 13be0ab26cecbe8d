/** TensorFlow.js pads each side of an image by its own amount, and our routines by one. So the image may need a frame. */
import type { backend_util } from '@tensorflow/tfjs-core';
import type { Window } from '../routines.ts';

export interface Framing {
  /** Over the framed images, which have `size` elements. */
  window: Window;
  size: number;
  outShape: number[];
  /** Whether any window reaches past the image. */
  isPadded: boolean;
  frame(images: Float32Array, filler: number): Float32Array;
  unframe(framed: Float32Array): Float32Array;
}

/** The value that both axes have. One along which it makes no difference takes the other's. */
function common(...axes: Array<[value: number, matters: boolean]>): number | undefined {
  const [first = 1, second = first] = axes.filter(([, matters]) => matters).map(([value]) => value);
  return first === second ? first : undefined;
}

/** Undefined where the axes differ in stride or dilation. `alwaysFrames` leaves no padding to the routine. */
export function framingOf(info: backend_util.Conv2DInfo, { alwaysFrames = false } = {}): Framing | undefined {
  const { batchSize: samples, inHeight, inWidth, inChannels: channels, outHeight, outWidth } = info;
  const { filterHeight: kernelHeight, filterWidth: kernelWidth, outChannels, outShape } = info;
  const { top, left } = info.padInfo;
  const stride = common([info.strideHeight, outHeight > 1], [info.strideWidth, outWidth > 1]);
  const dilation = common([info.dilationHeight, kernelHeight > 1], [info.dilationWidth, kernelWidth > 1]);
  const isSound = [top, left, outHeight - 1, outWidth - 1].every((n) => Number.isInteger(n) && n >= 0);
  if (!stride || !dilation || !isSound) return undefined;

  const bottom = (outHeight - 1) * stride + info.effectiveFilterHeight - top - inHeight;
  const right = (outWidth - 1) * stride + info.effectiveFilterWidth - left - inWidth;
  // A stride that was taken from the other axis could give this one more places than were asked for.
  if (Math.min(bottom, right) <= -stride) return undefined;
  const isPadded = Math.max(top, left, bottom, right) > 0;
  const isEven = top === left && [bottom, right].every((side) => side <= top && side > top - stride);
  const isBare = isEven && !(alwaysFrames && isPadded);
  const height = isBare ? inHeight : top + inHeight + Math.max(0, bottom);
  const width = isBare ? inWidth : left + inWidth + Math.max(0, right);
  const size = samples * height * width * channels;

  const line = inWidth * channels;
  function forEachLine(visit: (inImages: number, inFrames: number) => void): void {
    for (let row = 0; row < samples * inHeight; row++) {
      const framedRow = Math.floor(row / inHeight) * height + top + (row % inHeight);
      visit(row * line, (framedRow * width + left) * channels);
    }
  }
  const sliding = { kernelHeight, kernelWidth, stride, padding: isBare ? top : 0, dilation };
  const window = { samples, height, width, channels, outHeight, outWidth, outChannels, ...sliding };
  return {
    window,
    size,
    outShape,
    isPadded,
    frame(images, filler): Float32Array {
      if (isBare) return images;
      const framed = new Float32Array(size).fill(filler);
      forEachLine((from, to) => framed.set(images.subarray(from, from + line), to));
      return framed;
    },
    unframe(framed): Float32Array {
      if (isBare) return framed;
      const images = new Float32Array(samples * inHeight * line);
      forEachLine((to, from) => images.set(framed.subarray(from, from + line), to));
      return images;
    },
  };
}

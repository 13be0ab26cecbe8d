/** The layers that make images, as rows of a sequential model's table. */
import { ops } from '../engine/ops/index.ts';
import { tf } from '../engine/tfjs.ts';
import type { Layer } from '../nn/pass.ts';

interface Site {
  shape: number[];
  error(message: string): Error;
}

/** The reverse of `flatten`, which does the same transposition with the axes' roles exchanged. */
export function unflatten(height: number, width: number, channels: number): Layer {
  return (x) =>
    tf.tidy(() => {
      const [samples] = x.shape;
      const pixels =
        channels === 1 ? x : ops.flatten({ x: tf.reshape(x, [samples, channels, 1, height * width]) });
      return tf.reshape(pixels, [samples, height, width, channels]);
    });
}

export const IMAGE_LAYERS = {
  unflatten({ height, width }: { height: number; width: number }, { shape, error }: Site): [Layer, number[]] {
    if (shape.length !== 1) throw error('This layer needs rows of features, and gets images. Remove it.');
    const channels = shape[0] / (height * width);
    if (!Number.isInteger(channels)) {
      throw error(
        `${shape[0]} values do not fill channels of ${height}×${width}. Give the layer before a multiple of ${height * width} units.`,
      );
    }
    return [unflatten(height, width, channels), [height, width, channels]];
  },
  upsample({ factor }: { factor: number }, { shape, error }: Site): [Layer, number[]] {
    if (shape.length !== 3)
      throw error('This layer needs images, and gets rows of features. Put unflatten before it.');
    const [height, width, channels] = shape;
    return [(x) => ops.upsample({ x }, { factor }), [factor * height, factor * width, channels]];
  },
};

import type { Kernel } from '../../engine.ts';
import { tf } from '../../tfjs.ts';
import { cast, run, wide } from '../tensors.ts';

export const upsample: Kernel<'upsample'> = ({ x }, { factor }, { format }) => {
  const [, height, width] = x.shape as number[];
  const block = [1, factor, factor, 1];
  return {
    output: cast(
      run('ResizeNearestNeighbor', [wide(x), [factor * height, factor * width]], {
        half_pixel_centers: true,
      }),
      format,
    ),
    backward(dy) {
      const means = run('AvgPool', [wide(dy)], { ksize: block, strides: block, padding: 'VALID' });
      return { x: cast(tf.mul(means, factor * factor), format) };
    },
  };
};

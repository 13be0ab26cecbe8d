import type { Kernel } from '../../engine.ts';
import { loops } from '../routines.ts';
import { empty, floats, fp32 } from '../tensors.ts';

/** For each pixel of the enlarged images, the one that it repeats. */
function sourcePixels(lines: number, width: number, factor: number): Int32Array {
  const wide = width * factor;
  const sources = new Int32Array(lines * factor * wide);
  for (let line = 0; line < lines; line++) {
    const start = line * factor * wide;
    for (let x = 0; x < wide; x++) sources[start + x] = line * width + Math.floor(x / factor);
    for (let copy = 1; copy < factor; copy++) sources.copyWithin(start + copy * wide, start, start + wide);
  }
  return sources;
}

export const upsample: Kernel<'upsample'> = ({ x }, { factor }, { format }) => {
  const [samples, height, width, channels] = x.shape as number[];
  const sources = sourcePixels(samples * height, width, factor);
  const output = empty([samples, factor * height, factor * width, channels], format);
  loops.gatherRows(sources, floats(x), floats(output));

  return {
    output,
    backward(dy) {
      const dx = empty(x.shape, 'fp32');
      loops.scatterRows(sources, floats(dy), fp32(dx));
      return { x: dx };
    },
  };
};

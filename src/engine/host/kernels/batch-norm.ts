import type { Kernel } from '../../engine.ts';
import type { BatchMoments, ChannelMoments } from '../../ops/signatures.ts';
import type { Tensor } from '../../tfjs.ts';
import { loops } from '../routines.ts';
import { empty, expectShape, floats, formatOfTensor, fp32, gradientFor, overwriting } from '../tensors.ts';

/** Arrays of zeros with a value for each channel. They share a buffer, as making one costs more than all their arithmetic. */
function perChannel(arrays: number, channels: number): Float32Array[] {
  const all = new Float32Array(arrays * channels);
  const parts: Float32Array[] = [];
  for (let start = 0; parts.length < arrays; start += channels)
    parts.push(all.subarray(start, start + channels));
  return parts;
}

/** Fills in `moments`, and returns how many values each is of. */
function measure(x: Tensor, batch: BatchMoments, moments: ChannelMoments): number {
  const { mean, variance } = moments;
  const channels = mean.length;
  const sums = new Float64Array(2 * channels + 1);
  loops.channelSums(floats(x), sums.subarray(0, -1));
  sums[2 * channels] = x.size / channels;
  batch.pool?.(sums, 'forward');
  const count = sums[2 * channels];
  // No rows say nothing about the running moments, and give the parameters no gradient.
  if (count === 0) return count;
  for (let channel = 0; channel < channels; channel++) {
    mean[channel] = sums[channel] / count;
    variance[channel] = Math.max(0, sums[channels + channel] / count - (sums[channel] / count) ** 2);
  }
  batch.observe(moments, count);
  return count;
}

export const batchNorm: Kernel<'batchNorm'> = (inputs, { eps, relu, moments }, { format, hold }) => {
  const { scale, bias, residual } = inputs;
  const x = hold(inputs.x);
  const channels = x.shape[x.rank - 1];
  expectShape('The scale', scale, [channels]);
  expectShape('The bias', bias, [channels]);
  expectShape('The residual', residual, x.shape);

  const [ownMean, ownVariance, inverse, gain, shift, offset, slope] = perChannel(7, channels);
  const own = { mean: ownMean, variance: ownVariance };
  const { mean, variance } = 'mean' in moments ? moments : own;
  // Fixed moments are as if taken over endless rows: none of these moves them.
  const count = 'mean' in moments ? Infinity : measure(x, moments, own);
  gain.set(fp32(scale));
  shift.set(fp32(bias));
  for (let channel = 0; channel < channels; channel++) {
    inverse[channel] = 1 / Math.sqrt(variance[channel] + eps);
    gain[channel] *= inverse[channel];
  }
  const output = empty(x.shape, format);
  loops.channelAffine(floats(x), mean, gain, shift, floats(residual), relu, floats(output));
  // Without a residual, x tells where the ReLU cut, and the output need not be read again.
  const reluOutput = relu && residual ? hold(output) : undefined;
  const reluShift = relu && !residual ? shift : undefined;

  return {
    output,
    backward(dy, request) {
      const sums = new Float64Array(2 * channels);
      const dz = reluOutput ? overwriting(dy, format, request) : dy;
      loops.channelGradientSums(
        floats(dy),
        floats(reluOutput),
        floats(x),
        mean,
        gain,
        reluShift,
        floats(dz),
        sums,
      );
      const dBias = gradientFor(request, 'bias', bias);
      const dScale = gradientFor(request, 'scale', scale);
      const [biasGradient, scaleGradient] = [fp32(dBias), fp32(dScale)];
      for (let channel = 0; channel < channels; channel++) {
        if (biasGradient) biasGradient[channel] = sums[channel];
        if (scaleGradient) scaleGradient[channel] = sums[channels + channel] * inverse[channel];
      }

      if ('observe' in moments) moments.pool?.(sums, 'backward');
      for (let channel = 0; channel < channels; channel++) {
        offset[channel] = sums[channel] / count;
        slope[channel] = (sums[channels + channel] / count) * inverse[channel] * inverse[channel];
      }
      const dx = residual ? empty(x.shape, formatOfTensor(x)) : overwriting(dy, formatOfTensor(x), request);
      loops.channelAffineBackward(floats(dz), floats(x), mean, gain, reluShift, slope, offset, floats(dx));
      return { x: dx, scale: dScale, bias: dBias, residual: dz };
    },
  };
};

import type { Kernel } from '../../engine.ts';
import type { BatchMoments, ChannelMoments } from '../../ops/signatures.ts';
import type { Tensor } from '../../tfjs.ts';
import { loops } from '../routines.ts';
import { empty, expectShape, floats, formatOfTensor, fp32, gradientFor, overwriting } from '../tensors.ts';

function measure(x: Tensor, channels: number, batch: BatchMoments): ChannelMoments & { count: number } {
  const sums = new Float64Array(2 * channels + 1);
  loops.channelSums(floats(x), sums.subarray(0, -1));
  sums[2 * channels] = x.size / channels;
  batch.pool?.(sums, 'forward');
  const count = sums[2 * channels];
  // No rows say nothing about the running moments, and give the parameters no gradient.
  if (count === 0) return { mean: new Float32Array(channels), variance: new Float32Array(channels), count };
  const mean = new Float32Array(channels).map((_, channel) => sums[channel] / count);
  const variance = mean.map((_, channel) =>
    Math.max(0, sums[channels + channel] / count - (sums[channel] / count) ** 2),
  );
  batch.observe({ mean, variance }, count);
  return { mean, variance, count };
}

export const batchNorm: Kernel<'batchNorm'> = (inputs, { eps, relu, moments }, { format, hold }) => {
  const { scale, bias, residual } = inputs;
  const x = hold(inputs.x);
  const channels = x.shape[x.rank - 1];
  expectShape('The scale', scale, [channels]);
  expectShape('The bias', bias, [channels]);
  expectShape('The residual', residual, x.shape);

  // Fixed moments are as if taken over endless rows: none of these moves them.
  const { mean, variance, count } =
    'mean' in moments ? { ...moments, count: Infinity } : measure(x, channels, moments);
  const inverse = variance.map((value) => 1 / Math.sqrt(value + eps));
  const gain = fp32(scale).map((value, channel) => value * inverse[channel]);
  const output = empty(x.shape, format);
  const shift = fp32(bias).slice();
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
      fp32(dBias)?.set(sums.subarray(0, channels));
      fp32(dScale)?.set(inverse.map((value, channel) => sums[channels + channel] * value));

      if ('observe' in moments) moments.pool?.(sums, 'backward');
      const offset = inverse.map((_, channel) => sums[channel] / count);
      const slope = inverse.map((value, channel) => (sums[channels + channel] / count) * value * value);
      const dx = residual ? empty(x.shape, formatOfTensor(x)) : overwriting(dy, formatOfTensor(x), request);
      loops.channelAffineBackward(floats(dz), floats(x), mean, gain, reluShift, slope, offset, floats(dx));
      return { x: dx, scale: dScale, bias: dBias, residual: dz };
    },
  };
};

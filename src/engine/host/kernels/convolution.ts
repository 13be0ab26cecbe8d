import type { Kernel } from '../../engine.ts';
import type { FloatArray } from '../../formats.ts';
import type { InputsOf, OptionsOf } from '../../ops/signatures.ts';
import type { Tensor } from '../../tfjs.ts';
import { loops, Pass, primitives, type Window } from '../routines.ts';
import { cast, empty, expectShape, floats, floatsAs, fp32, gradientFor } from '../tensors.ts';
import { activateProduct } from './activation.ts';
import { outputShapeOf, slide } from './window.ts';

/** A convolution's result for this many elements stays in the cores' own caches until it is pooled. */
const CHUNK_ELEMENTS = 2 ** 19;

function windowOf(
  { x, weight, bias }: InputsOf<'conv2d'>,
  { stride, padding, dilation }: Omit<OptionsOf<'conv2d'>, 'activation'>,
): Window {
  const [outChannels, , kernelHeight, kernelWidth] = weight.shape as number[];
  const window = slide(x.shape, { kernelHeight, kernelWidth, stride, padding, dilation, outChannels });
  expectShape('The filter', weight, [outChannels, window.channels, kernelHeight, kernelWidth]);
  expectShape('The bias', bias, [outChannels]);
  return window;
}

export const conv2d: Kernel<'conv2d'> = (inputs, options, { format, hold }) => {
  const { bias } = inputs;
  const window = windowOf(inputs, options);
  const [x, weight] = [hold(cast(inputs.x, format)), hold(inputs.weight)];
  const product = empty(outputShapeOf(window), format);
  primitives.convolve(
    Pass.forward,
    window,
    [floats(x), floatsAs(weight, format), floats(product)],
    fp32(bias),
    options.activation === 'relu',
  );
  const activated = activateProduct(options.activation, product, hold);

  return {
    output: activated.output,
    backward(dy, request) {
      const dBias = gradientFor(request, 'bias', bias);
      const dWeight = gradientFor(request, 'weight', weight);
      const dx = request.wants('x') ? empty(x.shape, format) : undefined;
      const dz = floats(activated.backward(dy, request, dBias));
      if (dWeight) primitives.convolve(Pass.backwardWeights, window, [dz, floats(x), floats(dWeight)]);
      if (dx) primitives.convolve(Pass.backwardData, window, [dz, floatsAs(weight, format), floats(dx)]);
      return { x: dx, weight: dWeight, bias: dBias };
    },
  };
};

interface Chunk {
  window: Window;
  isFirst: boolean;
  /** These samples' part of an array that has all the samples. */
  of<Values extends FloatArray | Uint8Array>(values: Values): Values;
  /** Room for these samples before pooling. */
  unpooled: FloatArray;
}

function forEachChunk(
  window: Window,
  room: (elements: number) => Tensor,
  body: (chunk: Chunk) => void,
): void {
  const sampleSize = window.outHeight * window.outWidth * window.outChannels;
  const step = Math.min(window.samples, 2 ** Math.max(2, Math.floor(Math.log2(CHUNK_ELEMENTS / sampleSize))));
  const unpooled = floats(room(step * sampleSize));
  for (let first = 0; first < window.samples; first += step) {
    const samples = Math.min(step, window.samples - first);
    body({
      window: { ...window, samples },
      isFirst: first === 0,
      of: (values) =>
        values.subarray(
          (values.length / window.samples) * first,
          (values.length / window.samples) * (first + samples),
        ) as typeof values,
      unpooled: unpooled.subarray(0, samples * sampleSize),
    });
  }
}

/** Works a few samples at a time, so that the unpooled result and its gradient never exist whole. */
export const pooledConv2d: Kernel<'pooledConv2d'> = (
  inputs,
  { side, relu, ...options },
  { format, hold },
) => {
  const { bias } = inputs;
  const window = windowOf(inputs, options);
  const { samples, outHeight, outWidth, outChannels } = window;
  if (side > 16 || outHeight % side !== 0 || outWidth % side !== 0)
    throw new RangeError(`Windows of ${side} do not tile ${outHeight}×${outWidth}`);
  const tiling = [outHeight, outWidth, outChannels, side] as const;
  const room = (elements: number): Tensor => empty([elements], format);
  const [x, weight] = [hold(cast(inputs.x, format)), hold(inputs.weight)];
  const pooled = empty([samples, outHeight / side, outWidth / side, outChannels], format);
  const workspace = hold(empty([Math.ceil(pooled.size / 4)], 'fp32'));
  const winners = new Uint8Array(floats(workspace).buffer, floats(workspace).byteOffset, pooled.size);

  const [filters, shifts] = [floatsAs(weight, format), fp32(bias)];
  forEachChunk(window, room, (chunk) => {
    primitives.convolve(
      Pass.forward,
      chunk.window,
      [chunk.of(floats(x)), filters, chunk.unpooled],
      shifts,
      relu,
    );
    loops.maxPool(chunk.unpooled, ...tiling, chunk.of(floats(pooled)), chunk.of(winners));
  });
  // The ReLU's slope and the bias's gradient are the same after pooling, where there is less to read.
  const activated = activateProduct(relu ? 'relu' : 'none', pooled, hold);

  return {
    output: pooled,
    backward(dy, request) {
      const dBias = gradientFor(request, 'bias', bias);
      const dWeight = gradientFor(request, 'weight', weight);
      const sum = floats(dWeight);
      const dx = request.wants('x') ? empty(x.shape, format) : undefined;
      const dz = floats(activated.backward(dy, request, dBias));
      if (samples === 0) sum?.fill(0);
      const [kept, part] = [floatsAs(weight, format), floats(empty(weight.shape, 'fp32'))];
      forEachChunk(window, room, (chunk) => {
        loops.maxPoolBackward(chunk.of(dz), chunk.of(winners), ...tiling, chunk.unpooled);
        if (dx)
          primitives.convolve(Pass.backwardData, chunk.window, [chunk.unpooled, kept, chunk.of(floats(dx))]);
        if (!sum) return;
        primitives.convolve(Pass.backwardWeights, chunk.window, [
          chunk.unpooled,
          chunk.of(floats(x)),
          chunk.isFirst ? sum : part,
        ]);
        if (!chunk.isFirst) loops.blend(sum, 1, part, 1, sum);
      });
      return { x: dx, weight: dWeight, bias: dBias };
    },
  };
};

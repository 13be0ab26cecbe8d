/** TensorFlow.js's 2-D convolution and pooling in fp32 on our own routines. Its `cpu` kernels are plain loops. */
import type { backend_util, KernelFunc, TensorInfo } from '@tensorflow/tfjs-core';
import { elementCount } from '../../../common/shape.ts';
import { tf } from '../../tfjs.ts';
import { backend } from '../backend.ts';
import { Pass, primitives } from '../routines.ts';
import { type Framing, framingOf } from './framing.ts';

type Inputs = Record<string, TensorInfo>;
type Pair = number | [number, number];

/** Each kernel has only its own. */
interface Attributes {
  strides: Pair;
  pad: Parameters<typeof backend_util.computeConv2DInfo>[4];
  dataFormat?: string;
  dilations?: Pair;
  dimRoundingMode?: 'floor' | 'round' | 'ceil';
  filterSize: Pair;
  inputShape: number[];
  filterShape: number[];
  activation?: string;
}

/** Gives undefined for a call that the routines cannot take. */
type Attempt = (inputs: Inputs, attributes: Attributes) => TensorInfo | undefined;

type Shape4 = [number, number, number, number];

function read({ dataId }: TensorInfo): Float32Array {
  return backend.readSync(dataId) as Float32Array;
}

function written(values: Float32Array, shape: number[]): TensorInfo {
  return { dataId: backend.write(values), shape, dtype: 'float32' };
}

function convolutionFraming(image: number[], filter: number[], attributes: Attributes): Framing | undefined {
  const { strides, dilations = 1, pad, dimRoundingMode, dataFormat } = attributes;
  if (dataFormat !== 'NHWC' || image[3] !== filter[2]) return undefined;
  const shapes = [image as Shape4, filter as Shape4] as const;
  return framingOf(tf.backend_util.computeConv2DInfo(...shapes, strides, dilations, pad, dimRoundingMode));
}

/** For each of TensorFlow.js's `[height, width, in, out]`, its place in our `[out, in, height, width]`. */
function filterPlaces([height, width, inputs, outputs]: number[]): Int32Array {
  const taps = height * width;
  const places = new Int32Array(taps * inputs * outputs);
  for (let tap = 0, at = 0; tap < taps; tap++)
    for (let input = 0; input < inputs; input++)
      for (let output = 0; output < outputs; output++) places[at++] = (output * inputs + input) * taps + tap;
  return places;
}

function readFilter(filter: TensorInfo): Float32Array {
  const [theirs, places] = [read(filter), filterPlaces(filter.shape)];
  const ours = new Float32Array(places.length);
  for (let at = 0; at < places.length; at++) ours[places[at]] = theirs[at];
  return ours;
}

function fitsResult({ shape }: TensorInfo, framing: Framing | undefined): framing is Framing {
  return framing !== undefined && tf.util.arraysEqual(shape, framing.outShape);
}

const convolve: Attempt = ({ x, filter, bias }, { activation = 'linear', ...attributes }) => {
  const framing = convolutionFraming(x.shape, filter.shape, attributes);
  const isFusable =
    ['linear', 'relu'].includes(activation) && (!bias || tf.util.arraysEqual(bias.shape, [filter.shape[3]]));
  if (!framing || !isFusable) return undefined;
  const y = new Float32Array(elementCount(framing.outShape));
  const arrays = [framing.frame(read(x), 0), readFilter(filter), y];
  primitives.convolve(Pass.forward, framing.window, arrays, bias && read(bias), activation === 'relu');
  return written(y, framing.outShape);
};

const inputGradient: Attempt = ({ dy, filter }, attributes) => {
  const framing = convolutionFraming(attributes.inputShape, filter.shape, attributes);
  if (!fitsResult(dy, framing)) return undefined;
  const dx = new Float32Array(framing.size);
  primitives.convolve(Pass.backwardData, framing.window, [read(dy), readFilter(filter), dx]);
  return written(framing.unframe(dx), attributes.inputShape);
};

const filterGradient: Attempt = ({ x, dy }, attributes) => {
  const { filterShape } = attributes;
  const framing = convolutionFraming(x.shape, filterShape, attributes);
  if (!fitsResult(dy, framing)) return undefined;
  const ours = new Float32Array(elementCount(filterShape));
  primitives.convolve(Pass.backwardWeights, framing.window, [read(dy), framing.frame(read(x), 0), ours]);
  const places = filterPlaces(filterShape);
  return written(
    ours.map((_, at) => ours[places[at]]),
    filterShape,
  );
};

/** Given `dy`, the gradient, for which it finds the maxima again. */
function pooling(maximum: boolean): Attempt {
  return ({ input, x = input, dy }, { filterSize, strides, pad, dimRoundingMode }) => {
    if ([filterSize].flat().every((side) => side === 1)) return undefined;
    const shape = x.shape as Shape4;
    const framing = framingOf(
      tf.backend_util.computePool2DInfo(shape, filterSize, strides, 1, pad, dimRoundingMode),
      { alwaysFrames: true },
    );
    // Its average leaves the padding out of the count, and ours does not.
    if (!framing || (framing.isPadded && !maximum) || (dy && !fitsResult(dy, framing))) return undefined;
    const { workspaceSize, run } = primitives.pooling(framing.window, 'fp32', maximum);
    const workspace = maximum ? new Float32Array(workspaceSize) : undefined;
    const y = new Float32Array(elementCount(framing.outShape));
    if (maximum || !dy) run(Pass.forward, framing.frame(read(x), -Infinity), y, workspace);
    if (!dy) return written(y, framing.outShape);
    const dx = new Float32Array(framing.size);
    run(Pass.backwardData, read(dy), dx, workspace);
    return written(framing.unframe(dx), shape);
  };
}

const ATTEMPTS: Partial<Record<string, Attempt>> = {
  [tf.Conv2D]: convolve,
  [tf.FusedConv2D]: convolve,
  [tf.Conv2DBackpropInput]: inputGradient,
  [tf.Conv2DBackpropFilter]: filterGradient,
  [tf.MaxPool]: pooling(true),
  [tf.MaxPoolGrad]: pooling(true),
  [tf.AvgPool]: pooling(false),
  [tf.AvgPoolGrad]: pooling(false),
};

function fits(input: TensorInfo | undefined): boolean {
  return !input || (input.dtype === 'float32' && elementCount(input.shape) > 0);
}

/** `otherwise` takes any other kernel, and the calls that the routines cannot. */
export function windowKernel(name: string, otherwise: KernelFunc): KernelFunc {
  const attempt = ATTEMPTS[name];
  if (!attempt) return otherwise;
  return (call) =>
    (Object.values(call.inputs).every(fits) &&
      attempt(call.inputs as Inputs, call.attrs as unknown as Attributes)) ||
    otherwise(call);
}

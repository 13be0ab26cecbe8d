/**
 * Our layers in place of TensorFlow.js's: for those that draw random numbers or keep statistics, since theirs would
 * depend on the workers, and for the heaviest, since ours have kernels and 16 bits.
 */
import { ops } from '../../engine/ops/index.ts';
import type { Activation } from '../../engine/ops/signatures.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import { dropout, pool } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import { noise } from '../../nn/noise.ts';
import type { Layer } from '../../nn/pass.ts';

type Weight = { read(): Tensor };

/** The fields of the stock layers, which their types keep private. Each layer has only its own. */
export interface StockFields {
  kernel: Weight;
  bias?: Weight;
  activation?: { getClassName(): string; apply(x: Tensor): Tensor };
  dataFormat: string;
  kernelSize: number[];
  poolSize: number[];
  strides: number[];
  dilationRate: number[];
  padding: string;
  rate: number;
  stddev: number;
  getNoiseShape(x: Tensor): number[] | undefined;
}

/** Gives undefined to leave the stock layer in place. */
type StandIn = (stock: StockFields, scope: Scope) => Layer | undefined;

const FUSED: Partial<Record<string, Activation>> = {
  linear: 'none',
  relu: 'relu',
  tanh: 'tanh',
  sigmoid: 'sigmoid',
};

function activated({ activation }: StockFields, product: (x: Tensor, fused: Activation) => Tensor): Layer {
  const fused = FUSED[activation?.getClassName() ?? 'linear'];
  return (x) => (fused || !activation ? product(x, fused ?? 'none') : activation.apply(product(x, 'none')));
}

function isSquare({ dataFormat }: StockFields, ...pairs: number[][]): boolean {
  return dataFormat === 'channelsLast' && pairs.every(([height, width]) => height === width);
}

const dense: StandIn = (stock) =>
  activated(stock, (x, activation) =>
    ops.linear(
      { x, weight: stock.kernel.read(), bias: stock.bias?.read() },
      { activation, transposed: true },
    ),
  );

const convolution: StandIn = (stock) => {
  const { kernelSize, strides, dilationRate } = stock;
  if (!isSquare(stock, kernelSize, strides, dilationRate)) return undefined;
  const [stride, dilation] = [strides[0], dilationRate[0]];
  const span = dilation * (kernelSize[0] - 1) + 1;
  /** `same` puts an odd pixel after the image. */
  const margins = (side: number): [number, number] => {
    const total =
      stock.padding === 'same' ? Math.max(0, (Math.ceil(side / stride) - 1) * stride + span - side) : 0;
    return [Math.floor(total / 2), Math.ceil(total / 2)];
  };
  return activated(stock, (image, activation) => {
    const [vertical, horizontal] = (image.shape.slice(1, 3) as number[]).map(margins);
    const isEven = new Set([...vertical, ...horizontal]).size === 1;
    const x = isEven ? image : tf.pad(image, [[0, 0], vertical, horizontal, [0, 0]]);
    const weight = tf.transpose(stock.kernel.read(), [3, 2, 0, 1]);
    const padding = isEven ? vertical[0] : 0;
    return ops.conv2d({ x, weight, bias: stock.bias?.read() }, { stride, padding, dilation, activation });
  });
};

function pooling(kind: 'max' | 'average'): StandIn {
  return (stock) =>
    stock.padding === 'valid' && isSquare(stock, stock.poolSize, stock.strides)
      ? pool(kind, stock.poolSize[0], stock.strides[0], 0)
      : undefined;
}

const masking: StandIn = (stock, scope) => {
  const drop = dropout(scope, stock.rate);
  return (x, pass) => {
    const shape = stock.getNoiseShape(x);
    if (!shape) return drop(x, pass);
    if (shape[0] !== x.shape[0]) throw new Error("A dropout layer's noiseShape must start with null.");
    return tf.mul(x, drop(tf.ones(shape), pass));
  };
};

export const STAND_INS: Partial<Record<string, StandIn>> = {
  Dense: dense,
  Conv2D: convolution,
  MaxPooling2D: pooling('max'),
  AveragePooling2D: pooling('average'),
  Dropout: masking,
  SpatialDropout1D: masking,
  GaussianNoise({ stddev }, scope) {
    const draw = noise(scope);
    return (x, pass) => tf.add(x, tf.mul(draw(x, pass), stddev));
  },
  GaussianDropout({ rate }, scope) {
    const draw = noise(scope);
    return (x, pass) => tf.mul(x, tf.add(1, tf.mul(draw(x, pass), Math.sqrt(rate / (1 - rate)))));
  },
};

/** Every fused op, composed of TensorFlow's. A kernel computes in fp32 and rounds what it stores. */
import type { Engine } from '../../engine.ts';
import { activate } from './activation.ts';
import { attention } from './attention.ts';
import { batchNorm } from './batch-norm.ts';
import { conv2d, pooledConv2d } from './convolution.ts';
import { crossEntropy } from './cross-entropy.ts';
import { dropout } from './dropout.ts';
import { add, flatten, multiply, rotate, scale } from './elementwise.ts';
import { embed } from './embed.ts';
import { average, bilinear, concat } from './joins.ts';
import { layerNorm } from './layer-norm.ts';
import { linear } from './linear.ts';
import { pool } from './pool.ts';
import { recurrent } from './recurrent.ts';
import { softCrossEntropy } from './soft-cross-entropy.ts';
import { upsample } from './upsample.ts';

export const KERNELS: Required<Engine['kernels']> = {
  linear,
  conv2d,
  pooledConv2d,
  pool,
  upsample,
  activate,
  add,
  multiply,
  scale,
  rotate,
  dropout,
  flatten,
  layerNorm,
  batchNorm,
  embed,
  attention,
  recurrent,
  average,
  concat,
  bilinear,
  crossEntropy,
  softCrossEntropy,
};

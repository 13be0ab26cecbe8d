import type { Kernel } from '../../engine.ts';
import type { OpName } from '../../ops/signatures.ts';
import { activate } from './activation.ts';
import { attention, rotate } from './attention.ts';
import { batchNorm } from './batch-norm.ts';
import { conv2d, pooledConv2d } from './convolution.ts';
import { crossEntropy, softCrossEntropy } from './cross-entropy.ts';
import { add, dropout, flatten, multiply, scale } from './elementwise.ts';
import { embed } from './embed.ts';
import { average, bilinear, concat } from './joins.ts';
import { layerNorm } from './layer-norm.ts';
import { linear } from './linear.ts';
import { pool } from './pool.ts';
import { recurrent } from './recurrent.ts';
import { upsample } from './upsample.ts';

export const KERNELS: { [Name in OpName]: Kernel<Name> } = {
  linear,
  conv2d,
  pooledConv2d,
  pool,
  upsample,
  activate,
  add,
  multiply,
  scale,
  dropout,
  flatten,
  layerNorm,
  batchNorm,
  embed,
  rotate,
  attention,
  recurrent,
  average,
  concat,
  bilinear,
  crossEntropy,
  softCrossEntropy,
};

import {
  belowOne,
  count,
  flag,
  type Infer,
  integer,
  key,
  list,
  mapping,
  namePatterns,
  optional,
  path,
  pluggable,
  positive,
  required,
  variants,
  zeroToOne,
} from '../spec.ts';
import { activation, dropout, mlpKeys, pretrainedKeys, resnetKeys } from './bodies.ts';
import { encodersKeys } from './encoders.ts';
import { ganModel, imageLayers } from './gan.ts';
import { startingWeights } from './weights.ts';

const MOST_PIXELS = 4096;

const thenActivation = key(activation, 'none', "Applied to the layer's output.");
const bias = key(flag, true, 'Add a learned bias.');
const eps = key(positive, 1e-5, 'Added to the variance before its root is taken.');
const pooling = {
  size: key(integer(1, MOST_PIXELS), 2, 'The side of the square window.'),
  stride: optional(integer(1, MOST_PIXELS), 'Pixels between windows. Default: size.'),
  padding: key(integer(0), 0, 'Pixels added on each side; at most half of size.'),
};

const builtInLayer = variants({
  linear: {
    description: 'A fully connected layer.',
    keys: {
      units: optional(count, 'Outputs. The last linear layer may leave it to the data.'),
      bias,
      activation: thenActivation,
    },
  },
  conv2d: {
    description: 'A convolution over images.',
    keys: {
      filters: required(count, 'Output channels.'),
      kernel: key(count, 3, 'The side of the square kernel.'),
      stride: key(integer(1, MOST_PIXELS), 1, 'Pixels between applications of the kernel.'),
      padding: key(integer(0, MOST_PIXELS), 0, 'Zeros added on each side.'),
      dilation: key(count, 1, "Pixels between the kernel's taps."),
      bias,
      activation: thenActivation,
    },
  },
  'max-pool': { description: 'The largest value in each window.', keys: pooling },
  'avg-pool': { description: 'The mean of each window.', keys: pooling },
  'global-avg-pool': {
    description: 'The mean of each channel, which turns an image into a vector.',
    keys: {},
  },
  'batch-norm': {
    description: 'Normalises each channel or feature over the micro-batch.',
    keys: {
      eps,
      momentum: key(zeroToOne, 0.1, "The newest batch's share in the running statistics."),
      activation: thenActivation,
    },
  },
  'layer-norm': { description: "Normalises each row's features, or each pixel's channels.", keys: { eps } },
  dropout: {
    description: 'Zeroes values at random while training.',
    keys: { rate: key(belowOne, 0.5, 'The share of values zeroed.') },
  },
  flatten: { description: 'Turns an image into a vector, channel by channel.', keys: {} },
  ...imageLayers,
  relu: { description: 'max(0, x).', keys: {} },
  gelu: { description: 'The exact Gaussian error linear unit.', keys: {} },
  'gelu-tanh': { description: "GELU's tanh approximation.", keys: {} },
  silu: { description: 'x times sigmoid(x).', keys: {} },
  tanh: { description: 'The hyperbolic tangent.', keys: {} },
  sigmoid: { description: '1 / (1 + exp(-x)).', keys: {} },
  'leaky-relu': { description: 'x above zero, 0.01 x below.', keys: {} },
});

export const layer = pluggable('layer', builtInLayer);

const lora = mapping({
  rank: required(integer(1, 1024), 'The inner size of each addition.'),
  alpha: optional(positive, 'Each addition is multiplied by alpha / rank. Default: rank.'),
  targets: optional(
    namePatterns,
    'The linear layers to adapt, by the ends of their names. Default: the queries and values.',
  ),
  dropout: key(belowOne, 0, "The share of an addition's inputs zeroed while training."),
});

const builtInModel = variants(
  {
    mlp: {
      description: 'Fully connected layers.',
      keys: {
        ...mlpKeys,
        ...startingWeights,
      },
    },
    sequential: {
      description: 'The layers you list, in order.',
      keys: {
        layers: required(list(layer), 'Each a bare name or a mapping with a type.'),
        ...startingWeights,
      },
    },
    resnet: {
      description: 'A residual network for images.',
      keys: {
        ...resnetKeys,
        ...startingWeights,
      },
    },
    pretrained: {
      description: 'A transformer from a local Hugging Face folder, with a head for the task.',
      keys: {
        ...pretrainedKeys,
        lora: optional(
          lora,
          'Train small low-rank additions and the head, and freeze the rest. Default: off.',
        ),
        ...startingWeights,
      },
    },
    gan: ganModel(layer),
    encoders: {
      description: 'An encoder for each input, a merge of their vectors, and fully connected layers.',
      keys: { ...encodersKeys, ...startingWeights },
    },
    gpt: {
      description: "A causal transformer with GPT-2's block and a tied head.",
      keys: {
        layers: key(count, 4, 'Transformer blocks.'),
        heads: key(count, 4, 'Attention heads in a block; must divide width.'),
        width: key(count, 256, "The size of a token's vector."),
        dropout,
        bias: key(flag, true, 'Give linear layers and norms a bias.'),
        ...startingWeights,
      },
    },
    tfjs: {
      description: 'A TensorFlow.js LayersModel, from its model.json.',
      keys: {
        path: required(path, 'The model.json. Any weights that it lists are the first weights.'),
        ...startingWeights,
      },
    },
  },
  'mlp',
);

export const model = pluggable('model', builtInModel, startingWeights);

/** The Hugging Face folders that a model is made from. */
export function pretrainedFolders(config: Infer<typeof model>): Array<{ keyPath: string; path: string }> {
  if (config.type === 'pretrained') return [{ keyPath: 'model.path', path: config.path }];
  if (config.type !== 'encoders') return [];
  return Object.entries(config.encoders).flatMap(([name, encoder]) =>
    encoder.type === 'pretrained' ? { keyPath: `model.encoders.${name}.path`, path: encoder.path } : [],
  );
}

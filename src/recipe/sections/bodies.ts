/** The keys that a kind of network has both as a whole model and as an encoder. */
import { belowOne, choice, count, key, list, optional, path, required } from '../spec.ts';

export const activation = choice(
  'none',
  'relu',
  'gelu',
  'gelu-tanh',
  'silu',
  'tanh',
  'sigmoid',
  'leaky-relu',
);

export const dropout = key(belowOne, 0, 'The share of activations zeroed while training.');

export const mlpKeys = {
  hidden: key(
    list(count, { min: 0, wrapsItem: true }),
    [128],
    'The width of each hidden layer; [] gives a linear model.',
  ),
  activation: key(activation, 'relu', 'Applied after each hidden layer.'),
  dropout,
};

export const resnetKeys = {
  depth: key(
    choice(20, 32, 56, 18, 34, 50),
    20,
    '20, 32 and 56 suit small images; 18, 34 and 50 large ones.',
  ),
};

export const pretrainedKeys = {
  path: required(path, 'The folder with config.json, safetensors weights and tokenizer.json.'),
  dropout: optional(belowOne, "Replaces every dropout rate. Default: config.json's."),
};

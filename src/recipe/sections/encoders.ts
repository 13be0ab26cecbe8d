import {
  count,
  dictionary,
  flag,
  type Infer,
  integer,
  key,
  list,
  optional,
  pluggable,
  required,
  section,
  text,
  variants,
} from '../spec.ts';
import { dropout, mlpKeys, pretrainedKeys, resnetKeys } from './bodies.ts';

const MOST_LAYERS = 1000;

const vectorSize = 'The size of the vector that it gives.';

const recurrentKeys = {
  step_size: optional(count, 'Read features as a series, of which each step is this many values in a row.'),
  embedding: key(count, 64, "The size of a token's or a step's vector."),
  width: key(
    count,
    128,
    "The size of the state. The vector is the last layer's last state, of each direction.",
  ),
  layers: key(integer(1, MOST_LAYERS), 1, 'Layers, each reading the states of the one before.'),
  bidirectional: key(flag, false, 'Also read each text or series from its end.'),
  dropout: { ...dropout, description: "The share of each layer's inputs zeroed while training." },
};

const builtInEncoder = variants({
  mlp: {
    description: 'Fully connected layers, for features or images.',
    keys: {
      ...mlpKeys,
      hidden: { ...mlpKeys.hidden, description: 'The width of each layer; [] passes the input on as it is.' },
    },
  },
  conv: {
    description: 'For images: stages of a 3×3 convolution and 2×2 max pooling, then a fully connected layer.',
    keys: {
      filters: key(list(count, { wrapsItem: true }), [32, 64], "Each stage's channels."),
      width: key(count, 128, vectorSize),
    },
  },
  impala: {
    description:
      "For images: IMPALA's stages of a convolution, pooling and two residual blocks, with no norms.",
    keys: {
      filters: key(list(count, { wrapsItem: true }), [16, 32, 32], "Each stage's channels."),
      width: key(count, 256, vectorSize),
    },
  },
  resnet: { description: 'For images: a residual network without its last layer.', keys: resnetKeys },
  transformer: {
    description: "For text: GPT-2's blocks, attending both ways. The vector is the mean over the tokens.",
    keys: {
      layers: key(integer(1, MOST_LAYERS), 2, 'Transformer blocks.'),
      heads: key(count, 4, 'Attention heads in a block; must divide width.'),
      width: key(count, 128, vectorSize),
      dropout,
    },
  },
  lstm: { description: 'For text or a series: long short-term memory.', keys: recurrentKeys },
  gru: { description: 'For text or a series: gated recurrent units.', keys: recurrentKeys },
  pretrained: {
    description: 'For text: a transformer from a local Hugging Face folder, without its head.',
    keys: pretrainedKeys,
  },
});

const encoder = pluggable('model', builtInEncoder, { outputs: key(count, 128, vectorSize) });

const inputs = optional(
  list(text("an encoder's or a group's name"), { unique: true, wrapsItem: true }),
  'What is merged, in order. A group must say. Default: all that no group takes, in order of name.',
);
const width = key(count, 128, vectorSize);

const merge = variants(
  {
    concat: { description: 'The vectors side by side.', keys: { inputs } },
    sum: { description: 'The sum of a linear layer of each vector.', keys: { inputs, width } },
    gated: {
      description: 'The sum of a tanh layer of each vector, each weighed by a sigmoid layer of them all.',
      keys: { inputs, width },
    },
    film: {
      description: 'The first vector, scaled and shifted by linear layers of the others.',
      keys: { inputs },
    },
    bilinear: {
      description: "A linear layer of the products of two vectors' values.",
      keys: { inputs, width },
    },
  },
  'concat',
);

export const encodersKeys = {
  encoders: required(
    dictionary(encoder, "inputs' names"),
    'An encoder for each of data.inputs. Without data.inputs, one encoder of any name.',
  ),
  groups: optional(
    dictionary(merge, "groups' names"),
    'Merges, written like model.merge, whose vectors go on to another merge.',
  ),
  merge: section(merge, 'How the vectors become one.'),
  ...mlpKeys,
  hidden: { ...mlpKeys.hidden, description: 'The width of each hidden layer after the merge; [] for none.' },
};

export type EncoderConfig = Infer<typeof encoder>;
export type MergeConfig = Infer<typeof merge>;

interface Wiring {
  encoders: Record<string, EncoderConfig>;
  groups?: Record<string, MergeConfig>;
  merge: MergeConfig;
}

/** What the last merge reads. */
export function lastInputs({ encoders, groups = {}, merge: last }: Wiring): string[] {
  const taken = Object.values(groups).flatMap((group) => group.inputs ?? []);
  return (
    last.inputs ??
    Object.keys({ ...encoders, ...groups })
      .filter((name) => !taken.includes(name))
      .sort()
  );
}

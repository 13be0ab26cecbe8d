import {
  choice,
  count,
  dictionary,
  either,
  integer,
  key,
  list,
  nonNegative,
  optional,
  pluggable,
  positive,
  required,
  text,
  variants,
} from '../spec.ts';
import { ganTask } from './gan.ts';
import { choiceLoss, classLoss, distill, tokenLoss, valueLoss } from './losses.ts';

const metrics = optional(list(pluggable('metric')), "Plugins' metrics, reported beside the task's own.");

/** What a task and a head of its type have in common. */
const classKeys = {
  loss: classLoss,
  top_k: optional(count, 'Also report how often the label is among this many likeliest classes.'),
  class_weights: optional(
    either(choice('balanced'), dictionary(positive, 'labels')),
    'What a row of each class counts for in the loss. balanced makes every class count alike. Default: 1.',
  ),
};
const labelSetKeys = {
  loss: choiceLoss,
  separator: optional(
    text('one character or more'),
    "What stands between a cell's labels. Default: a comma.",
  ),
};

const headKeys = {
  label: optional(
    list(text("a column's name"), { unique: true, wrapsItem: true }),
    "The head's column or columns. A row with an empty cell counts for the other heads only. Default: the head's name.",
  ),
  weight: key(positive, 1, "Multiplies the head's mean loss."),
};

const head = variants({
  classification: { description: 'Predicts one class.', keys: { ...headKeys, ...classKeys } },
  regression: { description: 'Predicts one or more numbers.', keys: { ...headKeys, loss: valueLoss } },
  'multi-label': { description: 'Predicts any number of classes.', keys: { ...headKeys, ...labelSetKeys } },
});

export const task = variants({
  classification: {
    description: 'Predict one class for each row.',
    keys: {
      classes: optional(integer(2), 'The number of classes that the training data must have. Default: any.'),
      ...classKeys,
      distill,
      metrics,
    },
  },
  regression: {
    description: 'Predict one or more numbers for each row.',
    keys: { loss: valueLoss, metrics },
  },
  'multi-label': {
    description:
      'Predict any number of classes for each row. data.label names a column that lists them, or a column of 0 and 1 for each.',
    keys: { ...labelSetKeys, metrics },
  },
  'multi-task': {
    description: 'Predict several labels with one model, each by a head with its own loss and metrics.',
    keys: {
      heads: required(dictionary(head, 'names'), 'Two or more heads, by name.'),
      combine: key(
        choice('sum', 'pcgrad', 'upgrad'),
        'sum',
        "How the heads' gradients become one. pcgrad and upgrad remove their conflicts, and take a pass for each head.",
      ),
      metrics,
    },
  },
  contrastive: {
    description:
      'Learn embeddings with InfoNCE, from pairs: the two columns of data.text, or two views of an image by data.augment.',
    keys: {
      dimensions: key(integer(2), 128, 'The size of an embedding.'),
      temperature: key(
        positive,
        0.07,
        'Divides the cosines. A lower one attends more to the nearest wrong partners.',
      ),
      metrics,
    },
  },
  'language-model': {
    description: 'Predict each next token of a text.',
    keys: {
      loss: tokenLoss,
      top_k: optional(count, 'Also report how often the next token is among this many likeliest.'),
      distill,
      metrics,
    },
  },
  gan: ganTask,
  preference: {
    description: 'Score texts, so that the chosen one of each pair gets the higher score.',
    keys: {
      loss: key(
        choice('sigmoid', 'logexp', 'hps'),
        'sigmoid',
        'sigmoid is Bradley-Terry with a margin; logexp is log(1 + exp(rejected - chosen)); hps is cross-entropy over the two scores.',
      ),
      margin: key(nonNegative, 0, 'For the sigmoid loss: how far the chosen score should be ahead.'),
      heads: key(
        list(text("a head's name"), { unique: true, wrapsItem: true }),
        ['reward'],
        'A name for each score that the model gives a text.',
      ),
      metrics,
    },
  },
});

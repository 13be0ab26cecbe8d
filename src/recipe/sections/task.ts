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
  positive,
  text,
  variants,
} from '../spec.ts';

export const task = variants({
  classification: {
    description: 'Predict one class for each row.',
    keys: {
      classes: optional(integer(2), 'The number of classes that the training data must have. Default: any.'),
      top_k: optional(count, 'Also report how often the label is among this many likeliest classes.'),
      class_weights: optional(
        either(choice('balanced'), dictionary(positive, 'labels')),
        'What a row of each class counts for in the loss. balanced makes every class count alike. Default: 1.',
      ),
    },
  },
  regression: { description: 'Predict one or more numbers for each row.', keys: {} },
  'language-model': {
    description: 'Predict each next token of a text.',
    keys: {
      top_k: optional(count, 'Also report how often the next token is among this many likeliest.'),
    },
  },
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
    },
  },
});

/** What a task or a head may be trained with. */
import {
  belowOne,
  type Infer,
  key,
  mapping,
  optional,
  path,
  pluggable,
  positive,
  required,
  variants,
  zeroToOne,
} from '../spec.ts';

const crossEntropy = {
  description: 'The negative log of the chance that the model gives the label.',
  keys: {
    label_smoothing: key(
      belowOne,
      0,
      'The share of each training label that is spread evenly over all choices.',
    ),
  },
};

const focal = {
  description: 'Cross-entropy times (1 - p) ** gamma, so that what is learnt already counts for less.',
  keys: { gamma: key(positive, 2, 'How much less.') },
};

const choiceLosses = variants({ 'cross-entropy': crossEntropy, focal }, 'cross-entropy');

const valueLosses = variants(
  {
    mse: { description: 'The squared error.', keys: {} },
    huber: {
      description: 'Half the squared error up to delta, and linear beyond, so that outliers pull less.',
      keys: {
        delta: key(positive, 1, 'In the units that the model learns: deviations, with data.normalize.'),
      },
    },
  },
  'mse',
);

export type ChoiceLossConfig = Infer<typeof choiceLosses>;

export const tokenLoss = optional(
  variants({ 'cross-entropy': crossEntropy }, 'cross-entropy'),
  'What training lowers. Default: cross-entropy.',
);
export const choiceLoss = optional(choiceLosses, tokenLoss.description);
export const classLoss = optional(pluggable('loss', choiceLosses), tokenLoss.description);
export const valueLoss = optional(pluggable('loss', valueLosses), 'What training lowers. Default: mse.');

export const distill = optional(
  mapping({
    teacher: required(path, "A finished run's model/ folder."),
    temperature: key(
      positive,
      2,
      "Divides both models' logits. A higher one tells more of the unlikely choices.",
    ),
    weight: key(zeroToOne, 0.5, "The teacher's share of the loss. The labels have the rest."),
  }),
  'Also learn to give the probabilities that a trained model gives.',
);

import { duration, interval } from '../interval.ts';
import { size } from '../size.ts';
import {
  choice,
  count,
  either,
  flag,
  fraction,
  key,
  mapping,
  namePatterns,
  nonNegative,
  optional,
  path,
  positive,
  required,
  text,
  zeroToOne,
} from '../spec.ts';

const pruning = mapping({
  sparsity: required(fraction, 'The share of the chosen weights that ends up zero.'),
  start: key(zeroToOne, 0.1, 'The share of the run after which pruning begins.'),
  end: key(zeroToOne, 0.7, 'The share of the run after which the sparsity is reached.'),
  every: key(count, 10, 'Steps between one pruning and the next.'),
  match: optional(
    namePatterns,
    'The weights to prune. Biases, norms and frozen weights never are. Default: all the rest.',
  ),
});

export const train = mapping(
  {
    epochs: optional(count, 'Passes over the training split. Default: 1, unless steps is set.'),
    steps: optional(count, 'Updates in all, instead of epochs. Setting one drops an inherited other.'),
    batch_size: key(count, 32, 'Rows in one update, over all workers.'),
    micro_batch_size: optional(
      count,
      "The most rows in one forward pass. Default: the worker's whole share.",
    ),
    clip_norm: optional(positive, 'Scale the gradient down to at most this norm. Default: off.'),
    clip_value: optional(positive, 'Clamp each element of the gradient to plus or minus this. Default: off.'),
    skip_above_norm: optional(positive, "Skip an update whose gradient's norm is above this. Default: off."),
    norm_type: key(choice(1, 2, 'inf'), 2, 'The norm that is clipped, compared and logged.'),
    ema_decay: optional(
      fraction,
      'Keep a moving average of the weights, and evaluate and publish that. Default: off.',
    ),
    pruning: optional(pruning, 'Set the smallest weights to zero, a few at a time. Default: off.'),
    activation_checkpointing: key(
      flag,
      false,
      "Compute each unit's activations again in the backward pass, to save memory.",
    ),
    max_time: optional(
      duration,
      'Save and stop when one call has trained for this long. The same command goes on.',
    ),
    early_stopping: optional(
      mapping({
        patience: required(count, 'Evaluations in a row without improvement that finish the run.'),
        metric: key(text("a metric's name"), 'validation/loss', 'The metric to watch.'),
        min_delta: key(nonNegative, 0, 'The change that counts as an improvement.'),
      }),
      'Finish when a validation metric stops improving. Default: off.',
    ),
    evaluate_every: key(interval, 'epoch', 'How often the validation split is evaluated.'),
  },
  ['epochs', 'steps'],
);

export const checkpoint = mapping({
  every: key(
    interval,
    'epoch',
    'How often a checkpoint is written. One is always written at a stop and at the end.',
  ),
  keep: key(count, 3, 'How many of the newest checkpoints are kept.'),
  max_size: optional(
    size,
    'The most that all checkpoints take together. The newest and the best always stay.',
  ),
  background: key(
    flag,
    true,
    'Write from a copy while training goes on; false saves the memory of the copy.',
  ),
  best: optional(
    text("a metric's name"),
    'model/ and the results come from the evaluation that scores best on this metric, such as validation/loss. Default: the last step.',
  ),
  resume: key(
    either(choice('auto', 'never'), path),
    'auto',
    "auto continues from the run's newest checkpoint, never does not, and a path names a checkpoint folder.",
  ),
});

export const log = mapping({
  every: key(interval, 10, 'How often training metrics are recorded.'),
  tensorboard: key(flag, true, 'Write TensorBoard event files.'),
  snapshot_every: optional(
    interval,
    'How often TensorBoard gets histograms of the weights and gradients, and a sample of the input images. Default: the first step, the last, and up to 20 between that are 500 or more apart.',
  ),
});

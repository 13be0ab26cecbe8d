import { choice, count, either, type Infer, integer, key, mapping, optional, scalar, text } from '../spec.ts';

export const MAX_TRIALS = 1000;

const sweepSettings = {
  samples: optional(integer(1, MAX_TRIALS), 'How many draws random makes. Default: 10.'),
  seed: optional(integer(0), "Decides the draws, and not the trials' own seed. Default: 0."),
  metric: key(text("a metric's name"), 'validation/loss', 'The result that ranks the trials.'),
  direction: optional(
    choice('min', 'max'),
    'Which end of the metric is best. Default: min for a loss or an error, otherwise max.',
  ),
  parallel: key(
    either(choice('auto'), count),
    'auto',
    'The most trials that run at once; auto is as many as have GPUs of their own, or else 1.',
  ),
};

/** The user names the keys in these, so sweep/space.ts reads them and each trial checks them. */
export const searchKeys = {
  grid: optional(
    scalar({ type: 'object' }, 'a mapping from keys to lists of values'),
    'Try every combination of these values.',
  ),
  list: optional(
    scalar({ type: 'array', items: { type: 'object' } }, 'a list of mappings from keys to values'),
    'Try each of these sets of values.',
  ),
  random: optional(
    scalar({ type: 'object' }, 'a mapping from keys to distributions'),
    'Draw these values, each from uniform, log_uniform or integer: [low, high], or from choice: [values].',
  ),
};

export const sweepSpec = mapping({ ...searchKeys, ...sweepSettings });

/** Taken out before the recipe is resolved, so no `Recipe`, and hence no fingerprint, has it. */
export const sweepKey = optional(
  sweepSpec,
  'Variations of this recipe, which trainer sweep trains and ranks.',
);

export type SweepConfig = Omit<Infer<typeof sweepSpec>, keyof typeof searchKeys>;

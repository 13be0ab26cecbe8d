import { quote } from '../diagnostic.ts';
import { parseInterval } from '../interval.ts';
import { validationMetrics } from '../metrics.ts';
import { peakRate } from '../peak-rate.ts';
import type { Recipe } from '../recipe.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';

/** A metric that steers the run must exist, and be measured at steps that the recipe alone decides. */
function checkWatchedMetric(
  { data, task, train }: Pick<Recipe, 'data' | 'task' | 'train'>,
  watcher: { name: string; keyPaths: string[]; metric: string },
  refuse: RuleContext['refuse'],
): void {
  const { name, keyPaths, metric } = watcher;
  if (data.validation === undefined) {
    refuse(keyPaths, `${name} needs a validation split. Add one, such as data.validation: 0.1.`);
  }
  const metrics = validationMetrics(task);
  if (!metrics.includes(metric)) {
    refuse(
      keyPaths,
      `The ${task.type} task has no metric ${quote(metric)}. Choose from ${metrics.join(', ')}.`,
    );
  }
  const { unit } = parseInterval(train.evaluate_every);
  if (unit === 'never' || unit === 'time') {
    const why =
      unit === 'time'
        ? 'so that the result does not depend on the clock'
        : 'so that it has scores to compare';
    refuse(
      'train.evaluate_every',
      `${name} needs train.evaluate_every to be epoch or a number of steps, ${why}.`,
    );
  }
}

export const trainingRules: Rule[] = [
  rule(['optimizer'], ({ optimizer }, { refuse }) => {
    if (
      optimizer.type === 'sgd' &&
      optimizer.nesterov &&
      (optimizer.momentum === 0 || optimizer.dampening !== 0)
    ) {
      refuse('optimizer.nesterov', 'nesterov needs a momentum above 0 and no dampening.');
    }
  }),

  rule(['optimizer'], ({ optimizer }, { refuse }) => {
    for (const [place, { lr, weight_decay: decay }] of (optimizer.groups ?? []).entries()) {
      if (lr === undefined && decay === undefined)
        refuse(`optimizer.groups.${place}`, 'This group changes nothing. Give it lr or weight_decay.');
      if (lr !== undefined && optimizer.lr === 0) {
        refuse(
          `optimizer.groups.${place}.lr`,
          "A group's rate follows optimizer.lr, which is 0. To train only some weights, use model.freeze.",
        );
      }
    }
  }),

  rule(['train'], ({ train }, { refuse }) => {
    if (train.clip_norm !== undefined && train.clip_value !== undefined)
      refuse('train.clip_value', 'Clip by norm or by value, not both.');
  }),

  rule(['train'], ({ train: { pruning } }, { refuse }) => {
    if (!pruning || pruning.start <= pruning.end) return;
    refuse(
      ['train.pruning.end', 'train.pruning.start'],
      `train.pruning.end (${pruning.end}) cannot be before train.pruning.start (${pruning.start}).`,
    );
  }),

  rule(['model', 'train'], ({ model, train }, { refuse }) => {
    if (!train.pruning || model.type !== 'pretrained' || !model.lora) return;
    refuse(
      'train.pruning',
      'LoRA merges its additions into every weight, which would fill the zeros in. Remove model.lora or train.pruning.',
    );
  }),

  rule(['optimizer', 'schedule', 'train'], ({ optimizer, schedule, train }, { refuse }) => {
    const lr = peakRate(optimizer, train.batch_size);
    if ('min_lr' in schedule && schedule.min_lr > lr) {
      refuse(
        'schedule.min_lr',
        `schedule.min_lr (${schedule.min_lr}) cannot be above optimizer.lr (${lr}${optimizer.scale_lr ? ' once scaled' : ''}).`,
      );
    }
  }),

  rule(['data', 'task', 'train', 'schedule'], (recipe, { refuse }) => {
    if (recipe.schedule.type !== 'plateau') return;
    const keyPaths = ['schedule.metric', 'schedule.type'];
    checkWatchedMetric(
      recipe,
      { name: 'The plateau schedule', keyPaths, metric: recipe.schedule.metric },
      refuse,
    );
  }),

  rule(['data', 'task', 'train'], (recipe, { refuse }) => {
    const metric = recipe.train.early_stopping?.metric;
    const keyPaths = ['train.early_stopping.metric', 'train.early_stopping'];
    if (metric) checkWatchedMetric(recipe, { name: 'Early stopping', keyPaths, metric }, refuse);
  }),

  rule(['data', 'task', 'train', 'checkpoint'], (recipe, { refuse }) => {
    const metric = recipe.checkpoint.best;
    if (metric)
      checkWatchedMetric(recipe, { name: 'checkpoint.best', keyPaths: ['checkpoint.best'], metric }, refuse);
  }),
];

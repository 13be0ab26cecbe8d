import { indexOfClass } from '../data/labels.ts';
import type { TargetEncoding } from '../data/preprocessing.ts';
import { didYouMean, quote, quoteList } from '../data/wording.ts';
import { headsOf, type LabelConfig } from '../recipe/heads.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { MOST_CLASSES_IN_DETAIL } from '../tasks/classification.ts';
import { KeyError } from './job.ts';

/** `head` is absent where the whole task is the classification. */
function checkClasses(
  { checkpoint, train, schedule }: Recipe,
  config: Extract<LabelConfig, { type: 'classification' }>,
  names: string[],
  head?: string,
): void {
  const { length: classes } = names;
  const [at, metrics] = head ? [`task.heads.${head}`, `validation/${head}`] : ['task', 'validation'];
  if ('classes' in config && config.classes !== classes) {
    throw new KeyError(
      'task.classes',
      `The training data has ${classes} classes (${quoteList(names)}), not ${config.classes}. Correct this number or the labels.`,
    );
  }
  if (config.top_k !== undefined && config.top_k >= classes) {
    throw new KeyError(
      `${at}.top_k`,
      `The label is always among the likeliest ${config.top_k} of ${classes} classes. Choose a lower top_k.`,
    );
  }
  const weighted = typeof config.class_weights === 'object' ? Object.keys(config.class_weights) : [];
  const stranger = weighted.find((label) => indexOfClass(label, names) < 0);
  if (stranger !== undefined) {
    throw new KeyError(
      `${at}.class_weights`,
      `${quote(stranger)} is not among the training data's classes (${quoteList(names)}).` +
        (didYouMean(stranger, names) || ' Correct or remove it.'),
    );
  }
  const watched = {
    'checkpoint.best': checkpoint.best,
    'train.early_stopping.metric': train.early_stopping?.metric,
    'schedule.metric': schedule.type === 'plateau' ? schedule.metric : undefined,
  };
  for (const [keyPath, metric] of Object.entries(watched)) {
    if (metric !== `${metrics}/auroc` || classes <= MOST_CLASSES_IN_DETAIL) continue;
    throw new KeyError(
      keyPath,
      `auroc is measured for up to ${MOST_CLASSES_IN_DETAIL} classes, and the data has ${classes}. Choose another metric, such as ${metrics}/f1.`,
    );
  }
}

/** Refuses what the recipe asks of its task and the data rules out. A tested model brings its own `target`. */
export function checkTaskFits(recipe: Recipe, target: TargetEncoding): void {
  const { task } = recipe;
  if (task.type === 'classification' && target.kind === 'class') checkClasses(recipe, task, target.classes);
  if (task.type === 'contrastive' && target.kind === 'embedding' && task.dimensions !== target.size)
    throw new KeyError(
      'task.dimensions',
      `The model's embeddings have ${target.size}. Set task.dimensions to that.`,
    );
  if (target.kind !== 'heads') return;
  const types = { class: 'classification', value: 'regression', 'multi-label': 'multi-label' };
  const heads = headsOf(task);
  const trained = target.heads.map(({ name, kind }) => `${name}: ${types[kind]}`).join(', ');
  if (trained !== heads.map(({ name, config }) => `${name}: ${config.type}`).join(', '))
    throw new KeyError('task.heads', `The model was trained with the heads {${trained}}. Name those.`);
  for (const [at, { name, config }] of heads.entries()) {
    const head = target.heads[at];
    if (config.type === 'classification' && head.kind === 'class')
      checkClasses(recipe, config, head.classes, name);
  }
}

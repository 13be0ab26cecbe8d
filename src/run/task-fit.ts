import type { TargetSpec } from '../data/dataset.ts';
import { indexOfClass } from '../data/labels.ts';
import { didYouMean, quote, quoteList } from '../data/wording.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { MOST_CLASSES_IN_DETAIL } from '../tasks/classification.ts';
import { KeyError } from './job.ts';

/** Refuses what the recipe asks of its task and the data's classes rule out. */
export function checkTaskFits({ task, checkpoint, train, schedule }: Recipe, target: TargetSpec): void {
  if (task.type !== 'classification' || target.kind !== 'class') return;
  const { length: classes } = target.classes;
  if (task.classes !== undefined && task.classes !== classes) {
    throw new KeyError(
      'task.classes',
      `The training data has ${classes} classes (${quoteList(target.classes)}), not ${task.classes}. Correct this number or the labels.`,
    );
  }
  if (task.top_k !== undefined && task.top_k >= classes) {
    throw new KeyError(
      'task.top_k',
      `The label is always among the likeliest ${task.top_k} of ${classes} classes. Choose a lower top_k.`,
    );
  }
  const weighted = typeof task.class_weights === 'object' ? Object.keys(task.class_weights) : [];
  const stranger = weighted.find((label) => indexOfClass(label, target.classes) < 0);
  if (stranger !== undefined) {
    throw new KeyError(
      'task.class_weights',
      `${quote(stranger)} is not among the training data's classes (${quoteList(target.classes)}).` +
        (didYouMean(stranger, target.classes) || ' Correct or remove it.'),
    );
  }
  const watched = {
    'checkpoint.best': checkpoint.best,
    'train.early_stopping.metric': train.early_stopping?.metric,
    'schedule.metric': schedule.type === 'plateau' ? schedule.metric : undefined,
  };
  for (const [keyPath, metric] of Object.entries(watched)) {
    if (metric !== 'validation/auroc' || classes <= MOST_CLASSES_IN_DETAIL) continue;
    throw new KeyError(
      keyPath,
      `auroc is measured for up to ${MOST_CLASSES_IN_DETAIL} classes, and the data has ${classes}. Choose another metric, such as validation/f1.`,
    );
  }
}

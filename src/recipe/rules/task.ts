import { didYouMean, quote } from '../diagnostic.ts';
import { headsOf } from '../heads.ts';
import { evidentKind, KIND_NAMES } from './data.ts';
import { type Rule, rule } from './rule.ts';

/** A name becomes a part of metrics' names, and a key in predictions. */
const HEAD_NAME = /^\p{L}[\p{L}\p{N}_-]{0,63}$/u;
/** Each costs a pass and a copy of the gradient, and each pair of them an inner product. */
const MOST_HEADS_COMBINED = 32;

const NO_SEPARATOR = 'A separator splits one column of lists, and these columns hold 0 or 1. Remove it.';

export const taskRules: Rule[] = [
  rule(['task'], ({ task }, { refuse }) => {
    if (task.type === 'preference' && task.loss !== 'sigmoid' && task.margin !== 0)
      refuse('task.margin', `The ${task.loss} loss has no margin. Remove it, or set task.loss to sigmoid.`);
    if (task.type === 'classification' && task.distill && task.loss?.type === 'plugin')
      refuse(
        'task.distill',
        "A plugin's loss cannot be mixed with a teacher's. Remove task.loss or task.distill.",
      );
  }),

  rule(['task'], ({ task }, { refuse }) => {
    if (task.type !== 'multi-task') return;
    const heads = headsOf(task);
    if (heads.length < 2)
      refuse('task.heads', 'multi-task needs two heads or more. For one, make its type the task.');
    if (heads.length > MOST_HEADS_COMBINED && task.combine !== 'sum')
      refuse(
        'task.combine',
        `${task.combine} takes up to ${MOST_HEADS_COMBINED} heads, not ${heads.length}. Use sum.`,
      );
    for (const { name, columns, config } of heads) {
      const at = `task.heads.${name}`;
      if (!HEAD_NAME.test(name)) {
        refuse(
          at,
          `${quote(name)} cannot name a head. Use up to 64 letters, digits, _ and -, with a letter first, and name its column in label.`,
        );
      }
      if (config.type === 'classification' && columns.length > 1)
        refuse(`${at}.label`, 'Classification predicts one column. Name only one.');
      if (config.type === 'multi-label' && columns.length > 1 && config.separator)
        refuse(`${at}.separator`, NO_SEPARATOR);
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type !== 'multi-task') return;
    const read = [data, ...Object.values(data.inputs ?? {})].flatMap(({ features, text, image }) =>
      [features, text, image].flat(),
    );
    for (const { name, columns } of headsOf(task)) {
      const at = [`task.heads.${name}.label`, `task.heads.${name}`];
      for (const column of columns) {
        if (read.includes(column))
          refuse(at, `${quote(column)} is an input of the model, so it cannot be a label too.`);
        if (data.columns && !data.columns.includes(column))
          refuse(at, `${quote(column)} is not in data.columns.${didYouMean(column, data.columns)}`);
      }
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type !== 'multi-label' && task.type !== 'multi-task') return;
    const kind = evidentKind(data);
    if (kind === 'arrays' || (data.format === 'images' && data.image === undefined)) {
      refuse(
        'task',
        `${task.type} reads its labels from a table's columns, but the data is ${KIND_NAMES[kind ?? 'images']}. Use a table; data.image names a column of image files.`,
      );
    }
    if (task.type === 'multi-label' && task.separator && [data.label].flat().length > 1)
      refuse('task.separator', NO_SEPARATOR);
  }),

  rule(['data', 'task', 'train'], ({ data, task, train }, { refuse }) => {
    if (task.type !== 'contrastive') return;
    const { shift, flip, crop_area: area } = data.augment ?? {};
    if (data.inputs) {
      refuse(
        'data.inputs',
        'contrastive embeds both sides of a pair with one model. Use data.text or images.',
      );
    } else if (data.text ? data.text.length !== 2 : !(shift || flip || area)) {
      refuse(
        ['data.text', 'data.augment', 'task'],
        'contrastive needs pairs. Name two columns in data.text or, for two views of each image, set data.augment.',
      );
    }
    if (train.batch_size < 2)
      refuse(
        'train.batch_size',
        "contrastive tells a pair from the batch's other pairs. Use batches of 2 or more.",
      );
  }),
];

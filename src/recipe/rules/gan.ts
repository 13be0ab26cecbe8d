import { readsLabels } from '../heads.ts';
import type { LayerConfig, Recipe } from '../recipe.ts';
import { evidentKind, KIND_NAMES, readsTextColumns } from './data.ts';
import { checkLayerOrder, checkLayerSizes, mayLearn } from './model.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';
import { trainingRules } from './training.ts';

const QUALITY = 'validation/swd';

function checkPlayer(layers: LayerConfig[], player: string, refuse: RuleContext['refuse']): void {
  const keyPath = `model.${player}`;
  checkLayerOrder(layers, refuse, keyPath, player === 'generator');
  checkLayerSizes(layers, refuse, keyPath);
  if (!mayLearn(layers)) refuse(keyPath, `The ${player} needs a linear or conv2d layer to learn with.`);
  const last = layers[layers.length - 1];
  const ending = 'activation' in last ? last.activation : last.type;
  if (['sigmoid', 'tanh', 'relu'].includes(ending)) {
    const follower = player === 'generator' ? 'A sigmoid follows the generator' : 'The loss has a sigmoid';
    refuse(
      `${keyPath}.${layers.length - 1}`,
      `${follower} already, and this ${ending} would keep it from its full range. Remove the ${ending}.`,
    );
  }
}

/** Holds the discriminator's own sections to the rules of those that they are written like. */
function checkDiscriminatorTraining(recipe: Recipe, context: RuleContext): void {
  if (recipe.task.type !== 'gan') return;
  const { discriminator_optimizer: optimizer, discriminator_schedule: schedule } = recipe.task;
  const own = { ...(optimizer && { optimizer }), ...(schedule && { schedule }) };
  const renamed = (text: string): string =>
    text.replace(/\b(optimizer|schedule)\.(?=\w)/g, (start, section) =>
      section in own ? `task.discriminator_${start}` : start,
    );
  const refuse: RuleContext['refuse'] = (keyPaths, message) =>
    context.refuse([keyPaths].flat().map(renamed), renamed(message));
  for (const { reads, check } of trainingRules)
    if (reads.some((section) => section in own)) check({ ...recipe, ...own }, { ...context, refuse });
}

export const ganRules: Rule[] = [
  rule(['model', 'task'], ({ model, task }, { refuse }) => {
    if (task.type === 'gan' && model.type !== 'gan') {
      refuse(
        ['model.type', 'task'],
        'The gan task needs a model of type gan, with a generator and a discriminator.',
      );
    } else if (task.type !== 'gan' && model.type === 'gan')
      refuse('task', `A gan model does not do ${task.type}. Set task: gan, or choose another model.`);
  }),

  rule(['model'], ({ model }, { refuse }) => {
    if (model.type !== 'gan') return;
    for (const player of ['generator', 'discriminator'] as const) checkPlayer(model[player], player, refuse);
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (!readsLabels(task)) return;
    for (const split of ['train', 'validation', 'test'] as const) {
      const source = data[split];
      if (typeof source === 'object' && !Array.isArray(source) && source.labels === undefined)
        refuse(
          `data.${split}`,
          `data.${split} needs labels for ${task.type}. Write it as {images: PATH, labels: PATH}.`,
        );
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type !== 'gan') return;
    const kind = readsTextColumns({ data, task }) ? 'text' : evidentKind(data);
    if (kind === 'table' || kind === 'text') {
      refuse(
        ['data.format', 'data.train'],
        `A gan learns from images, but the data is ${KIND_NAMES[kind]}. If a column lists image files, name it in data.image.`,
      );
    } else if (data.label !== undefined) refuse('data.label', 'A gan reads no labels. Remove data.label.');
    if (data.pixels?.normalize) {
      refuse(
        'data.pixels.normalize',
        'A generator makes pixels of 0 to 1, so the real ones must stay so. Remove data.pixels.normalize.',
      );
    }
  }),

  rule(['task', 'train'], ({ task, train }, { refuse }) => {
    if (task.type === 'gan' && train.pruning)
      refuse(
        'train.pruning',
        'One sparsity cannot be shared between two opposed models. Remove train.pruning.',
      );
  }),

  rule(['data', 'task', 'optimizer', 'schedule', 'train'], (recipe, context) =>
    checkDiscriminatorTraining(recipe as Recipe, context),
  ),

  rule(['task', 'schedule', 'train', 'checkpoint'], ({ task, schedule, train, checkpoint }, { refuse }) => {
    if (task.type !== 'gan') return;
    const own = task.discriminator_schedule;
    const watched = {
      'checkpoint.best': checkpoint.best,
      'train.early_stopping.metric': train.early_stopping?.metric,
      'schedule.metric': schedule.type === 'plateau' ? schedule.metric : undefined,
      'task.discriminator_schedule.metric': own?.type === 'plateau' ? own.metric : undefined,
    };
    for (const [keyPath, metric = QUALITY] of Object.entries(watched)) {
      if (metric === QUALITY) continue;
      refuse(
        keyPath,
        `A gan's losses and scores say which player is ahead, not how good the images are. Set ${keyPath} to ${QUALITY}.`,
      );
    }
  }),
];

import type { LayerConfig, ModelConfig } from '../recipe.ts';
import { evidentKind, KIND_NAMES, readsTextColumns } from './data.ts';
import { encoderRules } from './encoders.ts';
import { inputRules } from './inputs.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';

type Form = 'image' | 'vector';

/** Layers not listed take either form and keep it. Nothing is known of a plugin's. */
const FORMS: Partial<Record<LayerConfig['type'], { takes?: Form; gives?: Form }>> = {
  linear: { takes: 'vector', gives: 'vector' },
  conv2d: { takes: 'image', gives: 'image' },
  'max-pool': { takes: 'image', gives: 'image' },
  'avg-pool': { takes: 'image', gives: 'image' },
  'global-avg-pool': { takes: 'image', gives: 'vector' },
  flatten: { gives: 'vector' },
  plugin: {},
  unflatten: { takes: 'vector', gives: 'image' },
  upsample: { takes: 'image', gives: 'image' },
};

export function checkLayerOrder(
  layers: LayerConfig[],
  refuse: RuleContext['refuse'],
  keyPath = 'model.layers',
  mayEndInImages = false,
): void {
  let last: { type: string; gives: Form } | undefined;
  for (const [at, { type }] of layers.entries()) {
    const form = FORMS[type];
    if (!form) continue;
    if (form.takes && last && form.takes !== last.gives) {
      const mend =
        form.takes === 'vector'
          ? 'Put flatten or global-avg-pool between them.'
          : mayEndInImages
            ? 'Put unflatten between them.'
            : `Move it before ${last.type}.`;
      refuse(
        `${keyPath}.${at}`,
        `${type} takes ${form.takes}s, but ${last.type} gives ${last.gives}s. ${mend}`,
      );
    }
    last = form.gives && { type, gives: form.gives };
  }
  if (last?.gives === 'image' && !mayEndInImages) {
    refuse(
      `${keyPath}.${layers.length - 1}`,
      'The model ends in images. Add flatten or global-avg-pool, then linear.',
    );
  }
}

export function checkLayerSizes(
  layers: LayerConfig[],
  refuse: RuleContext['refuse'],
  keyPath = 'model.layers',
): void {
  const lastLinear = layers.findLastIndex(({ type }) => type === 'linear');
  for (const [at, layer] of layers.entries()) {
    if (layer.type === 'linear' && layer.units === undefined && at !== lastLinear) {
      refuse(
        `${keyPath}.${at}`,
        'This linear layer needs units; only the last one takes its size from the data.',
      );
    }
    if ((layer.type === 'max-pool' || layer.type === 'avg-pool') && layer.padding * 2 > layer.size) {
      refuse(
        `${keyPath}.${at}.padding`,
        `padding (${layer.padding}) can be at most half of size (${layer.size}).`,
      );
    }
  }
}

export function mayLearn(layers: LayerConfig[]): boolean {
  return layers.some(({ type }) => type === 'linear' || type === 'conv2d' || type === 'plugin');
}

/** The part of the model that needs images for its input. */
function imageReader(model: ModelConfig): { name: string; keyPath: string } | undefined {
  if (model.type === 'resnet') return { name: model.type, keyPath: 'model.type' };
  if (model.type !== 'sequential') return undefined;
  const at = model.layers.findIndex(({ type }) => FORMS[type]);
  if (at < 0 || FORMS[model.layers[at].type]?.takes !== 'image') return undefined;
  return { name: model.layers[at].type, keyPath: `model.layers.${at}` };
}

function vectorBatchNormIn(layers: LayerConfig[], keyPath: string, start?: Form): string | undefined {
  let form = start;
  const at = layers.findIndex(({ type }) => {
    form = FORMS[type]?.gives ?? form;
    return type === 'batch-norm' && form === 'vector';
  });
  return at < 0 ? undefined : `${keyPath}.${at}`;
}

/** The key of the first batch norm that has only one value a row to take statistics over. */
export function firstVectorBatchNorm(model: ModelConfig): string | undefined {
  if (model.type === 'sequential') return vectorBatchNormIn(model.layers, 'model.layers');
  if (model.type !== 'gan') return undefined;
  return (
    vectorBatchNormIn(model.generator, 'model.generator', 'vector') ??
    vectorBatchNormIn(model.discriminator, 'model.discriminator')
  );
}

export const modelRules: Rule[] = [
  ...inputRules,
  ...encoderRules,

  rule(['model'], ({ model }, { refuse }) => {
    if (model.type === 'gpt' && model.width % model.heads !== 0) {
      refuse(
        ['model.heads', 'model.width'],
        `model.heads (${model.heads}) must divide model.width (${model.width}).`,
      );
    }
  }),

  rule(['model'], ({ model }, { refuse }) => {
    if (model.type !== 'sequential') return;
    checkLayerOrder(model.layers, refuse);
    checkLayerSizes(model.layers, refuse);
    if (!mayLearn(model.layers)) {
      refuse('model.layers', 'The model needs a linear or conv2d layer to learn with.');
    }
  }),

  rule(['model', 'train'], ({ model, train }, { refuse }) => {
    const at = firstVectorBatchNorm(model);
    if (at && Math.min(train.batch_size, train.micro_batch_size ?? Infinity) === 1)
      refuse(at, 'Batch norm over a single row erases it. Use batches of 2 or more, or layer-norm.');
  }),

  rule(['model', 'task'], ({ model, task }, { refuse }) => {
    if (model.type === 'plugin') return;
    if (model.type === 'gpt' && task.type !== 'language-model') {
      refuse(
        'task',
        `A gpt model does not do ${task.type}. Set task: language-model, or choose another model.`,
      );
    } else if (model.type !== 'gpt' && model.type !== 'pretrained' && task.type === 'language-model') {
      refuse(
        ['model.type', 'task'],
        `The language-model task needs a model of type gpt or pretrained, not ${model.type}.`,
      );
    } else if (model.type !== 'pretrained' && model.type !== 'encoders' && task.type === 'preference') {
      refuse(
        ['model.type', 'task'],
        `The preference task needs a model of type pretrained or encoders, not ${model.type}.`,
      );
    }
  }),

  rule(['data', 'model', 'task'], ({ data, model, task }, { refuse }) => {
    if (data.inputs) return;
    const kind = evidentKind(data);
    const at = ['data.format', 'data.train'];
    const hasColumns = readsTextColumns({ data, task });
    const hasNoText = kind === 'arrays' || kind === 'images';
    if (task.type === 'language-model') {
      if (hasNoText || (kind === 'table' && !hasColumns)) {
        refuse(
          at,
          `A language model reads plain text (data.format: text) or a table's text column (data.text), but the data is ${KIND_NAMES[kind]}.`,
        );
      }
    } else if (model.type !== 'gpt' && kind === 'text') {
      refuse(
        at,
        `Plain text has no labels for ${task.type}. Use a table, or task: language-model, which learns to continue it.`,
      );
    } else if (model.type === 'pretrained' && hasNoText) {
      refuse(at, `A pretrained model reads text, but the data is ${KIND_NAMES[kind]}. Choose another model.`);
    } else if (model.type === 'pretrained' && !hasColumns) {
      refuse(['data', 'model.type'], 'A pretrained model reads text. Name its column in data.text.');
    } else if (!['pretrained', 'gpt', 'encoders', 'plugin'].includes(model.type) && data.text) {
      refuse(
        'data.text',
        `${model.type} cannot read text. Use model: {type: pretrained, path: FOLDER} or {type: encoders, encoders: {text: gru}}, or remove data.text.`,
      );
    }
    if (kind === 'images' && model.type === 'sequential') {
      const first = model.layers.findIndex(({ type }) => FORMS[type]);
      if (model.layers[first]?.type === 'linear')
        refuse(
          `model.layers.${first}`,
          'linear takes vectors, but the data is images. Put flatten before it.',
        );
    }
    const reader = imageReader(model);
    if (reader && kind === 'table') {
      refuse(
        reader.keyPath,
        `${reader.name} needs images, but the data is a table. Use an mlp or linear layers.`,
      );
    }
  }),
];

/** A tiny recipe for every built-in model, layer, encoder, merge and task. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { fineTune, fixture, referenceNamed, references } from '../pretrained/support.ts';
import { projectRoot, scratch } from '../support/cli.ts';
import { type Case, trainHere } from '../support/runs.ts';

const ROWS = 8;
const PLUGIN_TYPES = ['plain', 'bigram', 'keras'];
const TEXTS = readFileSync(fixture('rows.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

function picture(row: number): Buffer {
  const png = new PNG({ width: 12, height: 16 });
  for (let at = 0; at < png.data.length; at++) png.data[at] = at % 4 === 3 ? 255 : (at * (7 + 2 * row)) % 256;
  return PNG.sync.write(png);
}

const rows = Array.from({ length: ROWS }, (_, row) => ({
  photo: `${row}.png`,
  other: `${(row + 1) % ROWS}.png`,
  text: TEXTS[row].chosen,
  title: TEXTS[row].rejected,
  x: Math.sin(row),
  y: row % 3,
  kind: 'abc'[row % 3],
  price: 20 + 3 * row,
  weight: -row,
  tags: ['red', 'blue', 'round'].filter((_, at) => (row >> at) & 1),
}));

const folder = scratch({
  'rows.jsonl': rows.map((row) => JSON.stringify(row)).join('\n'),
  'text.txt': rows.map(({ text }) => text).join(' '),
  ...Object.fromEntries(rows.map((_, row) => [`${row}.png`, picture(row)])),
});

const table = { features: ['x', 'y'] };
const image = { image: 'photo' };
const text = { text: 'text', tokenizer: 'words', max_length: 20 };
const title = { text: 'title', tokenizer: 'characters', max_length: 14 };
const labelled = (data: object) => ({ ...data, label: 'kind' });
const recurrent = { embedding: 5, width: 6 };
const convolution = (filters: number, rest: object = {}) => ({ type: 'conv2d', filters, ...rest });

function merged(merge: string | object, encoders: object, inputs: object) {
  return {
    data: labelled({ inputs }),
    model: { type: 'encoders', encoders, merge, hidden: [7], activation: 'tanh' },
  };
}

const RECIPES: Record<string, { data: object; model: object; task?: object | string }> = {
  'mlp on a table': { data: labelled(table), model: { type: 'mlp', hidden: [9, 5], dropout: 0.5 } },
  'mlp on images': { data: labelled(image), model: { type: 'mlp', hidden: [8], activation: 'gelu' } },
  regression: { data: { ...table, label: ['price', 'weight'] }, task: 'regression', model: { type: 'mlp' } },
  'multi-label': { data: { ...table, label: 'tags' }, task: 'multi-label', model: { type: 'mlp' } },
  'several heads': {
    data: table,
    task: { type: 'multi-task', heads: { kind: 'classification', price: 'regression', tags: 'multi-label' } },
    model: { type: 'mlp' },
  },
  'layers on vectors': {
    data: labelled(table),
    model: {
      type: 'sequential',
      layers: [
        ...['relu', 'gelu', 'gelu-tanh', 'silu', 'tanh', 'sigmoid', 'leaky-relu'].flatMap((activation) => [
          { type: 'linear', units: 12 },
          'layer-norm',
          activation,
        ]),
        { type: 'batch-norm', activation: 'tanh', momentum: 0.9 },
        'dropout',
        { type: 'linear', bias: false },
      ],
    },
  },
  'layers on images': {
    data: labelled(image),
    model: {
      type: 'sequential',
      layers: [
        convolution(6, { padding: 1, activation: 'relu' }),
        'max-pool',
        'upsample',
        convolution(5, { dilation: 2, padding: 2, bias: false }),
        { type: 'batch-norm', activation: 'relu', momentum: 0.9 },
        { type: 'avg-pool', size: 3, stride: 1, padding: 1 },
        'layer-norm',
        { type: 'max-pool', size: 3, stride: 2, padding: 1 },
        convolution(4, { kernel: 2, stride: 2, activation: 'silu' }),
        'flatten',
        { type: 'unflatten', height: 2, width: 3 },
        'global-avg-pool',
        'linear',
      ],
    },
  },
  'resnet 20': { data: labelled(image), model: { type: 'resnet', depth: 20 } },
  'resnet 50': { data: labelled(image), model: { type: 'resnet', depth: 50 } },
  gpt: {
    data: { train: join(folder, 'text.txt'), tokenizer: 'characters', max_length: 16 },
    model: { type: 'gpt', layers: 2, heads: 2, width: 16 },
  },
  concat: merged(
    'concat',
    {
      photo: { type: 'impala', filters: [4, 6], width: 8 },
      text: { type: 'lstm', ...recurrent },
      stats: 'mlp',
    },
    { photo: image, text, stats: table },
  ),
  sum: merged(
    'sum',
    {
      text: { type: 'lstm', ...recurrent, layers: 2, bidirectional: true },
      title: { type: 'gru', ...recurrent, layers: 2, bidirectional: true },
    },
    { text, title },
  ),
  series: merged(
    'concat',
    {
      stats: { type: 'lstm', ...recurrent, step_size: 1, layers: 2, bidirectional: true },
      more: { type: 'gru', ...recurrent, step_size: 1 },
    },
    { stats: table, more: table },
  ),
  gated: merged(
    'gated',
    { photo: { type: 'conv', filters: [4], width: 8 }, text: { type: 'transformer', heads: 2, width: 16 } },
    { photo: image, text },
  ),
  film: merged(
    { type: 'film', inputs: ['photo', 'text'] },
    { photo: 'resnet', text: { type: 'gru', ...recurrent } },
    { photo: image, text },
  ),
  bilinear: merged(
    'bilinear',
    {
      text: { type: 'pretrained', path: fixture('bert') },
      title: { type: 'pretrained', path: fixture('llama') },
    },
    { text: { text: 'text', max_length: 20 }, title: { text: 'title', max_length: 14 } },
  ),
  'a plugin with every plain op': { data: labelled(image), model: { type: 'plain' } },
  'a plugin on tokens': {
    data: { train: join(folder, 'text.txt'), tokenizer: 'characters', max_length: 16 },
    task: 'language-model',
    model: { type: 'bigram' },
  },
  'a LayersModel': { data: labelled(image), model: { type: 'keras' } },
  contrastive: {
    data: { ...text, text: ['text', 'title'] },
    task: { type: 'contrastive' },
    model: { type: 'encoders', encoders: { text: { type: 'gru', ...recurrent } } },
  },
  gan: {
    data: image,
    task: 'gan',
    model: {
      type: 'gan',
      noise: 5,
      generator: [
        { type: 'linear', units: 96 },
        { type: 'unflatten', height: 8, width: 6 },
        { type: 'batch-norm', activation: 'relu' },
        'upsample',
        convolution(3, { padding: 1 }),
      ],
      discriminator: ['flatten', 'linear'],
    },
  },
};

async function train({ data, ...rest }: (typeof RECIPES)[string]) {
  // Large steps would leave a resnet's running statistics far behind, and its outputs in the millions.
  const isDeep = JSON.stringify(rest.model).includes('resnet');
  const recipe = {
    output: 'out',
    threads: 1,
    ...(PLUGIN_TYPES.includes(rest.model.type) && { plugins: [join(projectRoot, 'test/export/plugins.ts')] }),
    data: { train: join(folder, 'rows.jsonl'), ...data },
    // Large steps, so that no layer is left too near its start to matter.
    optimizer: isDeep ? { type: 'sgd', lr: 1e-6 } : { type: 'adam', lr: 0.01 },
    train: { steps: isDeep ? 1 : 3, batch_size: ROWS },
    log: { tensorboard: false },
    ...rest,
  };
  return trainHere('recipe' as Case['sample'], [], {
    folder: scratch({ 'recipe.yml': JSON.stringify(recipe) }),
  });
}

const withLora = {
  ...referenceNamed('gpt2 classification'),
  name: 'gpt2 with lora',
  model: { lora: { rank: 2 } },
};

/** Each trains its model, and gives the folder of its recipe. */
export const TRAINERS: Record<string, () => Promise<{ folder: string }>> = Object.fromEntries([
  ...Object.entries(RECIPES).map(([name, recipe]) => [name, () => train(recipe)]),
  ...[...references, withLora].map((reference) => [
    reference.name,
    () => fineTune(reference, ['train.steps=2', 'checkpoint.every=never']),
  ]),
]);

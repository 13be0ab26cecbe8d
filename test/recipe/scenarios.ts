/** Tiny data of each kind with the least recipe that trains on it, and the text that other keys may hold. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { npy } from '../data/array-fixtures.ts';
import { fixture } from '../pretrained/support.ts';
import { projectRoot } from '../support/cli.ts';
import { sampleFolder } from '../support/samples.ts';
import type { Samples } from './arbitrary.ts';

export const folder = sampleFolder();
const at = (name: string): string => join(folder, name);

const pictures = Array.from({ length: 12 }, (_, row) => `pictures/${row % 2 ? 'low' : 'high'}/${row}.png`);
for (const [row, picture] of pictures.entries()) {
  mkdirSync(join(at(picture), '..'), { recursive: true });
  const background = { r: 20 * row, g: 99, b: 200 * (row % 2) };
  await sharp({ create: { width: 8, height: 8, channels: 3, background } }).toFile(at(picture));
}
const listed = pictures.map((picture, row) => `${picture},${row % 2 ? 'low' : 'high'}`);
writeFileSync(at('pictures.csv'), ['path,level', ...listed].join('\n'));

const floats = (shape: number[]): Buffer => {
  const values = Float32Array.from({ length: shape.reduce((size, side) => size * side) }, (_, at) =>
    Math.sin(at),
  );
  return npy('<f4', shape, new Uint8Array(values.buffer));
};
writeFileSync(at('vectors.npy'), floats([12, 3]));
writeFileSync(at('amounts.npy'), floats([12, 2]));
writeFileSync(at('planes.npy'), floats([12, 8, 8, 3]));
writeFileSync(
  at('classes.npy'),
  npy(
    '|u1',
    [12],
    new Uint8Array(12).map((_, row) => row % 2),
  ),
);

const PARQUET = ['snappy', 'groups', 'zstd'].map((name) =>
  join(projectRoot, `test/fixtures/tables/${name}.parquet`),
);
const TABLE = { train: 'train.csv', validation: 0.2 };
const IDX = { train: { images: 'images.idx', labels: 'labels.idx' }, validation: 0.2 };
const TEXT = { train: 'text.txt', validation: 0.2, max_length: 16 };
const ROWS = { train: fixture('rows.jsonl'), validation: 0.3, max_length: 48 };
const CNN = { type: 'sequential', layers: [{ type: 'conv2d', filters: 2 }, 'flatten', 'linear'] };
const GPT = { type: 'gpt', layers: 1, heads: 2, width: 12 };
const GAN = { type: 'gan', generator: ['linear'], discriminator: ['flatten', 'linear'] };
const GRU = { type: 'gru', embedding: 3, width: 4 };
const INPUTS = { a: { text: 'path' }, b: { image: 'path', augment: { shift: 1 } } };
const pretrained = (name: string): object => ({ type: 'pretrained', path: fixture(name) });

const HEADS = { level: { type: 'classification', loss: 'focal' }, x: { type: 'regression', weight: 2 } };

const TABLE_SAMPLES = {
  'data.test': [at('held.csv')],
  'data.features': ['y', ['y', 'side']],
  'data.categorical': ['side'],
};
const TEXT_COLUMNS = { 'data.text': ['text', ['text', 'second']], 'data.prompt': ['prompt'] };

/** Each with the samples that suit only its files. */
export const SCENARIOS: Array<[object, Samples?]> = [
  [
    { data: { ...TABLE, label: 'level' } },
    { ...TABLE_SAMPLES, 'task.class_weights': ['balanced', { low: 2 }] },
  ],
  [
    { data: { ...TABLE, label: 'x' }, task: 'regression' },
    { ...TABLE_SAMPLES, 'data.label': ['y', ['x', 'y']] },
  ],
  [
    { data: { train: PARQUET, validation: 0.2, label: 'kind' } },
    { 'data.features': [['count', 'time', 'vector']], 'data.categorical': ['count'] },
  ],
  [
    {
      data: { train: { inputs: 'vectors.npy', labels: 'amounts.npy' }, validation: 0.2 },
      task: 'regression',
    },
  ],
  [{ data: { train: { inputs: 'planes.npy', labels: 'classes.npy' }, validation: 0.2 }, model: CNN }],
  [{ data: IDX, model: CNN }],
  [{ data: { format: 'images', train: 'pictures', validation: 0.2 }, model: CNN }],
  [{ data: { train: 'pictures.csv', validation: 0.2, image: 'path', label: 'level' } }],
  [{ data: IDX, model: GAN }],
  [{ data: TEXT, model: GPT }],
  [
    { data: { ...ROWS, text: 'text', label: 'label' }, model: { type: 'encoders', encoders: { a: GRU } } },
    TEXT_COLUMNS,
  ],
  [
    {
      data: { train: 'pictures.csv', validation: 0.2, label: 'level', inputs: INPUTS },
      model: { type: 'encoders', encoders: { a: GRU, b: { type: 'impala', filters: 2, width: 4 } } },
    },
    { 'model.groups': [{ both: { type: 'film', inputs: ['b', 'a'] } }], 'model.merge.inputs': [['b', 'a']] },
  ],
  [{ data: { ...TABLE, label: 'level' }, task: 'multi-label' }, { 'task.separator': [';'] }],
  [{ data: TABLE, task: { type: 'multi-task', heads: HEADS } }, { 'task.heads': [HEADS] }],
  [{ data: { ...IDX, augment: { shift: 1 } }, task: 'contrastive', model: CNN }],
  [{ data: { ...ROWS, text: ['text', 'second'] }, task: 'contrastive', model: pretrained('bert') }],
  [{ data: { ...ROWS, text: 'text' }, model: GPT }, TEXT_COLUMNS],
  [{ data: { ...ROWS, text: 'text', label: 'label' }, model: pretrained('bert') }, TEXT_COLUMNS],
  [
    {
      data: { ...ROWS, prompt: 'prompt', completion: 'completion' },
      task: 'language-model',
      model: pretrained('gpt2'),
    },
    { ...TEXT_COLUMNS, 'data.completion': ['second'] },
  ],
  [
    { data: ROWS, task: 'preference', model: pretrained('llama') },
    { ...TEXT_COLUMNS, 'data.chosen': ['text'], 'data.rejected': ['second'] },
  ],
];

const METRICS = ['loss', 'accuracy', 'f1', 'auroc', 'top_k_accuracy', 'r2', 'perplexity', 'swd'].map(
  (name) => `validation/${name}`,
);
const PATTERNS = ['*.bias', '*.weight', ['*.0.*']];

/** A key with no samples at all is left as the scenario has it. */
export const SAMPLES: Samples = {
  name: ['a b', '2024'],
  // These need code or a saved model, and test/plugins has them.
  plugins: [],
  callbacks: [],
  'data.reader': [],
  'task.metrics': [],
  // These need a GPU, other hosts, or the files of an earlier run.
  mode: ['train'],
  output: [],
  device: ['auto', 'cpu'],
  engine: ['auto', 'native', 'wasm'],
  threads: [1],
  'strategy.master_addr': ['127.0.0.1'],
  'strategy.shard_size': [1],
  'checkpoint.resume': ['auto', 'never'],
  'model.weights': [],
  'task.distill': [],
  // These say what the files are.
  'data.format': [],
  'data.train': [],
  'data.columns': [],
  'data.delimiter': [','],
  'data.decimal': ['.'],
  'data.encoding': ['utf-8', 'windows-1252'],
  'model.path': [],
  'data.test': [],
  'data.inputs': [],
  'data.features': [],
  'data.categorical': [],
  'data.label': [],
  'data.image': [],
  'data.text': [],
  'data.prompt': [],
  'data.completion': [],
  'data.chosen': [],
  'data.rejected': [],

  'data.validation': [null, 0.3],
  'data.pixels.size': [7, [9, 6]],
  'data.pixels.crop': [4, [3, 5]],
  'data.pixels.normalize': [true, false, { mean: 0.5, deviation: 0.2 }],
  'data.tokenizer': ['bytes', 'characters', 'words', fixture('gpt2/tokenizer.json')],
  'task.class_weights': ['balanced'],
  'task.classes': [2],
  'task.separator': [],
  'task.top_k': [1],
  'task.heads': ['a', ['a', 'b']],
  'model.depth': [20],
  'model.encoders': [{ a: 'lstm' }, { a: 'transformer' }, { a: 'mlp' }, { a: 'conv' }],
  'model.groups': [],
  'model.merge.inputs': ['a'],
  'model.freeze': PATTERNS,
  'train.pruning.match': PATTERNS,
  'model.lora.targets': ['query', 'c_attn', 'q_proj'],
  'optimizer.groups.match': PATTERNS,
  'task.discriminator_optimizer.groups.match': PATTERNS,
  'task.discriminator_schedule.metric': METRICS,
  'precision.fp32': PATTERNS,
  'schedule.metric': METRICS,
  'train.early_stopping.metric': METRICS,
  'train.epochs': [1],
  'checkpoint.best': METRICS,
};

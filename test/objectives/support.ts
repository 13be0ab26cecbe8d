/** The data and first weights of test/reference/pytorch/objectives.py's runs. */
import { join } from 'node:path';
import { writeModelFolder } from '../../src/checkpoint/model-folder.ts';
import { writeSafetensors } from '../../src/checkpoint/safetensors.ts';
import { hashes, uniform } from '../reference/formula.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { assertClose } from '../support/samples.ts';

const references = readJsonLines(join(projectRoot, 'test/fixtures/reference/objectives.jsonl'));
export const referencesOf = (wanted: string) => references.filter(({ kind }) => kind === wanted);
export const curves = Object.fromEntries(referencesOf('curve').map((curve) => [curve.name, curve]));

const ROWS = 24;
const [features, amounts] = [uniform('features', [ROWS, 3], 0, 2), uniform('amounts', [ROWS], 0, 3)];
const [kinds, tags] = [hashes('kinds', ROWS), hashes('tags', 2 * ROWS)];

const lines = Array.from({ length: ROWS }, (_, row) => {
  const kind = 'bcd'[kinds[row] % 3];
  const listed = ['p', 'q'].filter((_tag, at) => tags[2 * row + at] % 2).join('|') || '[]';
  const labels = [row >> 3 === 1 ? '' : amounts[row], row % 4 === 1 ? '' : kind, listed, kind];
  return [...features.subarray(3 * row, 3 * row + 3), ...labels].join();
});

const TABLE = 'train: rows.csv, validation: rows.csv, features: [x, y, z], normalize: false, shuffle: false';

const PRUNING = 'pruning: {sparsity: 0.6, start: 0.33, end: 0.33}';

const headsWith = (combine: string) => `
data: {${TABLE}}
task:
  type: multi-task
  combine: ${combine}
  heads:
    kind: {type: classification, weight: 2, loss: {label_smoothing: 0.1}, class_weights: {c: 3}}
    amount: {type: regression, weight: 0.5, loss: huber}
    tags: {type: multi-label, label: listed, separator: '|'}`;

const RECIPES = {
  sum: headsWith('sum'),
  pcgrad: headsWith('pcgrad'),
  upgrad: headsWith('upgrad'),
  pruned: headsWith('upgrad'),
  distill: `
data: {${TABLE}, label: always}
task: {type: classification, distill: {teacher: teacher, temperature: 3, weight: 0.7}}`,
  contrastive: `
data: {format: idx, train: images.idx, validation: images.idx, shuffle: false, augment: {flip: horizontal}}
task: {type: contrastive, dimensions: 4, temperature: 0.2}`,
};

function formulaWeights(shapes: Record<string, number[]>, keyOf = (name: string) => name) {
  return {
    shapes: new Map(Object.entries(shapes)),
    read: (name, start, into) =>
      into.set(uniform(keyOf(name), shapes[name]).subarray(start, start + into.length)),
  };
}

export function writeTeacher(folder: string, classes = ['a', 'b', 'c', 'd']) {
  const columns = ['x', 'y', 'z'].map((name) => ({
    kind: 'numeric',
    name,
    fill: 0,
    mean: 0.5,
    deviation: 2,
  }));
  const description = {
    task: { type: 'classification' },
    model: { type: 'mlp', hidden: [] },
    preprocessing: {
      input: { kind: 'table', layout: {}, features: columns },
      target: { kind: 'class', columns: ['always'], classes },
    },
    step: 1,
  };
  const shapes = { 'layers.0.weight': [4, 3], 'layers.0.bias': [4] };
  const weights = formulaWeights(shapes, (name) => name.replace('layers.0', 'teacher'));
  writeModelFolder(join(folder, 'teacher'), description as never, weights);
}

/** Its recipe is mlp.yml. */
export function folderFor(name: string) {
  const folder = scratch({
    'rows.csv': `x,y,z,amount,kind,listed,always\n${lines.join('\n')}\n`,
    'images.idx': Buffer.from([
      0,
      0,
      8,
      3,
      ...[ROWS, 2, 3].flatMap((size) => [0, 0, 0, size]),
      ...hashes('pixels', 6 * ROWS),
    ]),
    'mlp.yml': `${RECIPES[name]}
output: out
threads: 1
model: {type: mlp, hidden: [5], activation: tanh, weights: first.safetensors}
optimizer: {type: sgd, lr: 0.3}
train: {steps: 9, batch_size: 8, clip_norm: 1, evaluate_every: 9${name === 'pruned' ? `, ${PRUNING}` : ''}}
checkpoint: {every: never, background: false}
log: {every: 1, tensorboard: false}
`,
  });
  writeSafetensors(join(folder, 'first.safetensors'), formulaWeights(curves[name].shapes));
  if (name === 'distill') writeTeacher(folder);
  return folder;
}

export function assertFollows(run, name: string, tolerance: number, what = '') {
  assertClose(run.series('train/loss'), curves[name].losses, tolerance, `${name} ${what} loss`);
  assertClose(run.series('train/grad_norm'), curves[name].norms, tolerance, `${name} ${what} gradient norm`);
}

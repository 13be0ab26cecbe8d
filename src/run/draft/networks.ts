/** A model and its training, sized for the data. docs/init.md has the scores that these choices reach. */
import type { Entry } from './draft.ts';
import { clamp, powerOfTwoNear, training } from './training.ts';

export function mlpFor(rows: number): Entry[] {
  const width = clamp(powerOfTwoNear(2 * Math.sqrt(rows)), 64, 256);
  return [
    ['model', { type: 'mlp', hidden: [width, width], dropout: 0.1 }],
    ...training({
      rows,
      batchSize: clamp(powerOfTwoNear(Math.sqrt(rows)), 32, 512),
      steps: 2000,
      epochs: [10, 200],
      optimizer: { lr: 0.005, weight_decay: 0.1 },
    }),
  ];
}

/** Halves the image until its shorter `side` is under this. */
const LAST_SIDE = 8;

/** Of each stage. */
function filtersFor(side: number): number[] {
  const stages = Math.max(1, Math.floor(Math.log2(side / LAST_SIDE)) + 1);
  return Array.from({ length: stages }, (_, stage) => Math.min(256, 32 * 2 ** stage));
}

export function convolutionsFor(rows: number, side: number): Entry[] {
  const layers: unknown[] = filtersFor(side).flatMap((filters) => [
    { type: 'conv2d', filters, padding: 1, bias: false },
    { type: 'batch-norm', activation: 'relu' },
    ...(side > 1 ? ['max-pool'] : []),
  ]);
  layers.push(
    'flatten',
    { type: 'linear', units: 128, activation: 'relu' },
    { type: 'dropout', rate: 0.3 },
    'linear',
  );
  return [
    ['model.type', 'sequential'],
    ['model.layers', layers],
    ...training({
      rows,
      batchSize: clamp(powerOfTwoNear(Math.sqrt(rows) / 2), 16, 128),
      steps: 1500,
      epochs: [5, 40],
      optimizer: { lr: 0.002, weight_decay: 0.05 },
    }),
  ];
}

export const TEXT_ENCODER = { type: 'gru', width: 64, bidirectional: true, dropout: 0.5 };

export function imageEncoderFor(side: number): object {
  return side > 1 ? { type: 'conv', filters: filtersFor(side) } : { type: 'mlp' };
}

export function encodersFor(rows: number, encoders: Array<[name: string, encoder: object]>): Entry[] {
  return [
    ['model.type', 'encoders'],
    ...encoders.map(([name, encoder]): Entry => [`model.encoders.${name}`, encoder]),
    ['model.hidden', encoders.length > 1 ? [128] : []],
    ['model.dropout', 0.1],
    ...training({
      rows,
      batchSize: clamp(powerOfTwoNear(Math.sqrt(rows) / 2), 16, 128),
      steps: 2000,
      epochs: [3, 30],
      optimizer: { lr: 0.005, weight_decay: 0.1 },
    }),
  ];
}

export function fineTuningFor(rows: number, path: string): Entry[] {
  return [
    ['model', { type: 'pretrained', path }],
    ...training({
      rows,
      batchSize: rows < 5000 ? 16 : 32,
      steps: 1000,
      epochs: [1, 5],
      optimizer: { lr: 5e-5 },
    }),
  ];
}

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

export function convolutionsFor(rows: number, side: number): Entry[] {
  const layers: unknown[] = [];
  let [left, filters] = [side, 32];
  do {
    layers.push(
      { type: 'conv2d', filters, padding: 1, bias: false },
      { type: 'batch-norm', activation: 'relu' },
      ...(left > 1 ? ['max-pool'] : []),
    );
    [left, filters] = [Math.floor(left / 2), Math.min(256, 2 * filters)];
  } while (left >= LAST_SIDE);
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

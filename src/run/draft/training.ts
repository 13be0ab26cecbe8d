/** The choices that every kind of data shares: the held-out rows, the weight of each class, and the training. */
import { formatCount } from '../../common/figures.ts';
import type { Entry } from './draft.ts';

/** More than this say little more, and are better trained on. */
const MOST_HELD_OUT = 10_000;
/** The commonest class has this many times the rows of the rarest. */
const LOPSIDED = 10;
/** With this share of the rows in one class, a model that always names it looks good. */
const DOMINANT = 0.85;
const MOST_EVALUATIONS = 20;

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

export function powerOfTwoNear(value: number): number {
  return 2 ** Math.round(Math.log2(value));
}

export function holdOut(rows: number, hasClasses: boolean): Entry[] {
  const share = Number(Math.min(0.2, MOST_HELD_OUT / rows).toPrecision(1));
  return [
    ['data.validation', share, `about ${formatCount(share * rows)} rows, kept out of training`],
    ['data.stratify', hasClasses || undefined, 'that share of each class'],
  ];
}

/** `classSizes` are each class's rows; without them the task is regression. */
export function taskFor(classSizes: number[] | undefined): Entry[] {
  if (!classSizes) return [['task', 'regression']];
  const sorted = classSizes.toSorted((a, b) => a - b);
  const [rarest, commonest] = [sorted[0], sorted[sorted.length - 1]];
  const spread = `classes have from ${formatCount(rarest)} to ${formatCount(commonest)} rows`;
  if (commonest >= DOMINANT * sorted.reduce((sum, size) => sum + size)) {
    return [
      ['task.type', 'classification'],
      ['task.class_weights', 'balanced', `${spread}; remove this to favour plain accuracy`],
    ];
  }
  const advice = `${spread}; {type: classification, class_weights: balanced} would favour the rare ones`;
  return [['task', 'classification', commonest >= LOPSIDED * rarest ? advice : undefined]];
}

export interface Pace {
  rows: number;
  batchSize: number;
  /** About how many are wanted. Epochs are whole, and within the bounds. */
  steps: number;
  epochs: [least: number, most: number];
  optimizer: { lr: number; weight_decay?: number };
}

export function training({ rows, batchSize, steps, epochs, optimizer }: Pace): Entry[] {
  const count = clamp(Math.round(steps / Math.ceil(rows / batchSize)), ...epochs);
  const every = Math.ceil(count / MOST_EVALUATIONS);
  return [
    ['optimizer', { type: 'adamw', ...optimizer }],
    ['schedule', { type: 'cosine', warmup: 0.05 }],
    [
      'train',
      { epochs: count, batch_size: batchSize, ...(every > 1 && { evaluate_every: `${every} epochs` }) },
    ],
    ['checkpoint', { every: '5m', best: 'validation/loss' }, 'the model is that of the best evaluation'],
  ];
}

/** A small gan on the images that pytorch/gan.py has too. It has dropout in both players, and a batch of one row. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { idx } from '../reference/data-files.ts';
import { hashes } from '../reference/formula.ts';
import { scratch } from '../support/cli.ts';
import { type Case, trainHere } from '../support/runs.ts';
import type { Sample } from '../support/samples.ts';

export const GAN = 'gan' as Sample;
export const LOSSES = ['train/loss', 'train/discriminator_loss'];
export const NORMS = ['train/grad_norm', 'train/discriminator_grad_norm'];

function images(split: string, rows: number) {
  return idx(
    [rows, 6, 8, 3],
    Uint8Array.from(hashes(split, rows * 144), (bits) => bits % 160),
  );
}

const RECIPE = `
output: out
threads: 1
data: {format: idx, train: {images: train.idx}, validation: validation.idx}
task: {type: gan, discriminator_optimizer: {type: rmsprop, lr: 1e-3, eps: 1e-3}}
model:
  type: gan
  noise: 5
  generator:
    - {type: linear, units: 48, activation: silu}
    - {type: dropout, rate: 0.1}
    - {type: unflatten, height: 3, width: 4}
    - upsample
    - {type: conv2d, filters: 3, padding: 1}
  discriminator:
    - {type: conv2d, filters: 5, stride: 2, activation: silu}
    - {type: dropout, rate: 0.2}
    - flatten
    - linear
optimizer: {type: adam, lr: 3e-3, eps: 1e-4}
train: {steps: 8, batch_size: 13}
checkpoint: {background: false}
log: {every: 1}
`;

export function ganFolder(files: Record<string, string | Uint8Array> = {}) {
  return scratch({
    'train.idx': images('train', 40),
    'validation.idx': images('validation', 11),
    'gan.yml': RECIPE,
    ...files,
  });
}

export function trainGan(changes: string[] = [], rest: Partial<Case> = {}) {
  return trainHere(GAN, changes, { folder: ganFolder(), ...rest });
}

export function readPng(...path: string[]) {
  return PNG.sync.read(readFileSync(join(...path)));
}

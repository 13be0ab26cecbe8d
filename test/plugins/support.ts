/** Trains the samples with plugins beside them. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loadRecipe } from '../../src/index.ts';
import { scratch } from '../support/cli.ts';
import { trainHere } from '../support/runs.ts';
import { type Sample, sampleFolder } from '../support/samples.ts';
import { SMALL_TABLE } from '../support/small-table.ts';

export const HEADER = `import * as tf from '@tensorflow/tfjs';
import { defineCallback, defineLayer, defineLoss, defineMetric, defineModel, defineReader } from 'trainer';
`;

/** Uses every part that a scope has, between plain ops. */
export const EVERYTHING = `
export const everything = defineModel({
  name: 'everything',
  options: { width: { type: 'integer', minimum: 1, default: 6 } },
  build(scope, { options: { width }, input, outputs }) {
    const first = scope.parameter('first', [input.shape[0], width], { normal: 0.5 });
    const tenth = tf.scalar(0.1);
    const noise = scope.noise('noise');
    const inner = scope.block('inner', (block) => {
      const [gate, norm] = [block.linear('gate', width, width), block.batchNorm('norm', width)];
      const drop = block.dropout('drop', 0.2);
      return (x) => drop(norm(x)).mul(gate(x).sigmoid());
    });
    const net = scope.layersModel('net', () => tf.sequential({ layers: [
      tf.layers.dense({ inputShape: [width], units: 5, activation: 'elu' }),
      tf.layers.batchNormalization(),
      tf.layers.dropout({ rate: 0.3 }),
      tf.layers.gaussianNoise({ stddev: 0.1 }),
      tf.layers.dense({ units: outputs, activation: 'softmax' }),
    ] }));
    return (x) => net(inner(tf.matMul(x.add(noise(x).mul(tenth)), first.tensor).tanh()));
  },
});`;

/** A sample folder with `source` as own.ts, whose line 3 is the first of `source`. */
export function folderWith(source: string, others: Record<string, string | Uint8Array> = {}): string {
  const folder = sampleFolder();
  for (const [name, content] of Object.entries({ 'own.ts': HEADER + source, ...others }))
    writeFileSync(join(folder, name), content);
  return folder;
}

export function withPlugin(folder: string, changes: string[]): string[] {
  return [`plugins=${join(folder, 'own.ts')}`, ...changes];
}

export function trainWith(source: string, changes: string[], sample: Sample = 'mlp') {
  const folder = folderWith(source);
  return trainHere(sample, withPlugin(folder, changes), { folder });
}

export function smallRecipe(...changes: string[]) {
  const folder = scratch(SMALL_TABLE);
  return loadRecipe(pathToFileURL(join(folder, 'recipe.yml')), {
    set: [`output=${join(folder, 'out')}`, 'threads=1', ...changes],
  });
}

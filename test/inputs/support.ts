/** PyTorch's reference cases of several inputs, as folders to train in. */
import { join } from 'node:path';
import { loadRecipe } from '../../src/recipe/load.ts';
import { toPng } from '../../src/record/picture.ts';
import { predict } from '../../src/run/predict.ts';
import { runRecipe } from '../../src/run/run.ts';
import { type CurveCase, safetensors } from '../reference/curves.ts';
import { hashes } from '../reference/formula.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { engineChanges } from '../support/engine.ts';

export interface EncodersCase {
  name: string;
  recipe: { data: object; model: object };
  weights: CurveCase['weights'];
  losses: number[];
  norms: number[];
  /** Of each weight over the run: a sum with signs, and the norm. */
  changes: Record<string, [number, number]>;
}

const [{ rows, side }, ...rest] = readJsonLines(join(projectRoot, 'test/fixtures/reference/encoders.jsonl'));
export const cases: EncodersCase[] = rest;
export const [nested, reward] = cases.slice(-2);
export { rows };

/** Gives `nested` or `reward` dropout and augmentation. */
export const RANDOM = [
  'model.dropout=0.2',
  'model.encoders.caption.dropout=0.3',
  'data.inputs.photo.augment.shift=1',
];

export const jsonLines = (objects: object[]): string => objects.map((row) => JSON.stringify(row)).join('\n');

const images = rows.map(({ file }) => {
  const pixels = Uint8Array.from(hashes(file, side * side));
  return [file, toPng({ height: side, width: side, channels: 1, pixels })];
});

/** The rows, their images and `recipe.yml`, which writes to `out/`. */
export function folderFor({ recipe, weights }: Pick<EncodersCase, 'recipe'> & Partial<EncodersCase>): string {
  const complete = {
    ...recipe,
    output: 'out',
    threads: 1,
    data: { train: 'rows.jsonl', shuffle: false, normalize: false, ...recipe.data },
    model: { ...recipe.model, weights: weights && 'start.safetensors' },
    optimizer: { type: 'sgd', lr: 0.1 },
    train: { steps: 20, batch_size: 8 },
    checkpoint: { every: 'never', background: false },
    log: { every: 1, tensorboard: false },
  };
  return scratch({
    ...Object.fromEntries(images),
    'rows.jsonl': jsonLines(rows),
    'start.safetensors': safetensors(weights ?? []),
    'recipe.yml': JSON.stringify(complete, null, 2),
  });
}

/** Returns the run's folder. */
export async function train(folder: string, changes: string[] = [], steps?: number): Promise<string> {
  const loaded = loadRecipe(join(folder, 'recipe.yml'), [...engineChanges, ...changes]);
  await runRecipe(loaded, { fresh: false, stopAfter: steps ? { steps } : undefined, listener() {} });
  return join(folder, 'out');
}

export async function predictions(run: string, file: string) {
  const all = [];
  for await (const batch of predict(run, file, () => {})) all.push(...batch);
  return all;
}

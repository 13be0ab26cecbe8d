/** PyTorch's reference cases of several inputs, as folders to train in. */
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { readModelFolder } from '../../src/checkpoint/model-folder.ts';
import { alone } from '../../src/distributed/communicator.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { toPng } from '../../src/record/picture.ts';
import { predict } from '../../src/run/inference/predict.ts';
import { runRank } from '../../src/run/rank.ts';
import { assertSameCurves, type CurveCase, readCurves, safetensors } from '../reference/curves.ts';
import { hashes, uniform } from '../reference/formula.ts';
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
export const [series, nested, reward] = cases.slice(-3);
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
    data: { train: 'rows.jsonl', shuffle: false, normalize: weights ? false : undefined, ...recipe.data },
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

/** On one worker, in this process. Returns the run's folder. */
export async function train(folder: string, changes: string[] = [], steps?: number): Promise<string> {
  const { recipe } = loadRecipe(join(folder, 'recipe.yml'), [...engineChanges, ...changes]);
  await runRank({ recipe, fresh: false, stopAfter: steps ? { steps } : undefined }, alone, { listener() {} });
  return join(folder, 'out');
}

export async function predictions(run: string, file: string) {
  const all = [];
  for await (const batch of predict(run, file, () => {})) all.push(...batch);
  return all;
}

export function assertFollows(run: string, reference: EncodersCase): void {
  assertSameCurves(readCurves(run), {
    'train/loss': reference.losses,
    'train/grad_norm': reference.norms,
    'train/lr': reference.losses.map(() => 0.1),
    'validation/loss': [],
  });

  // Under plain SGD, a weight's change is the sum of its gradients.
  const { weights } = readModelFolder(run);
  for (const {
    names: [name],
    shape,
    centre,
    spread,
  } of reference.weights) {
    const before = uniform(name, shape, centre, spread);
    const after = new Float32Array(before.length);
    weights.read(name, 0, after);
    const signs = hashes('signs', after.length);
    const change = after.reduce((sum, value, at) => sum + (value - before[at]) * (signs[at] % 2 ? -1 : 1), 0);
    const [wanted, norm] = reference.changes[name];
    // The second term is the rounding of fp32 weights.
    const allowed = 1e-4 * norm + 2e-7 * Math.sqrt(after.length);
    assert.ok(
      Math.abs(change - wanted) <= allowed,
      `${name} moved by ${change}; PyTorch has ${wanted} ± ${allowed}`,
    );
  }
  weights.close();
}

/** Trains PyTorch's reference cases, from the same weights and batches. */
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { loadRecipe } from '../../src/recipe/load.ts';
import { runRecipe } from '../../src/run/run.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { engineChanges } from '../support/engine.ts';
import { type DataSource, dataFiles } from './data-files.ts';
import { uniform } from './formula.ts';

type Metric = 'train/loss' | 'train/grad_norm' | 'train/lr' | 'validation/loss';
export type Curves = Record<Metric, number[]>;

export interface CurveCase {
  name: string;
  data: DataSource;
  recipe: { data: object; model: object };
  weights: { names: string[]; shape: number[]; centre: number; spread: number }[];
  expected: Curves;
}

export const curveCases: CurveCase[] = readJsonLines(
  join(projectRoot, 'test/fixtures/reference/curves.jsonl'),
);

export function curveCase(name: string): CurveCase {
  const found = curveCases.find((candidate) => candidate.name === name);
  if (!found) throw new Error(`no reference case is named ${name}`);
  return found;
}

/** Written here, not by the trainer's own writer, so that a fault shared with its reader cannot hide. */
export function safetensors(groups: CurveCase['weights']): Uint8Array {
  const entries: Record<string, object> = {};
  const contents: Uint8Array[] = [];
  let end = 0;
  for (const { names, shape, centre, spread } of groups) {
    for (const name of names) {
      const bytes = new Uint8Array(uniform(name, shape, centre, spread).buffer);
      entries[name] = { dtype: 'F32', shape, data_offsets: [end, end + bytes.length] };
      contents.push(bytes);
      end += bytes.length;
    }
  }
  const header = Buffer.from(JSON.stringify(entries));
  const length = Buffer.alloc(8);
  length.writeUInt32LE(header.length);
  return Buffer.concat([length, header, ...contents]);
}

/** A new folder with the case's data, weights and `recipe.yml`, which writes to `run/`. */
export function caseFolder({ data, recipe, weights }: CurveCase): string {
  const { files, section } = dataFiles(data);
  const complete = {
    ...recipe,
    output: 'run',
    threads: 1,
    data: { ...section, ...recipe.data, shuffle: false },
    model: { ...recipe.model, weights: 'start.safetensors' },
    checkpoint: { every: 'never' },
    log: { every: 1, tensorboard: false },
  };
  return scratch({
    ...files,
    'start.safetensors': safetensors(weights),
    'recipe.yml': JSON.stringify(complete, null, 2),
  });
}

/** Trains the case and returns its run folder. `overrides` are `--set` values: `optimizer.lr=0.1`. */
export async function trainCase(reference: CurveCase, overrides: string[] = []): Promise<string> {
  const folder = caseFolder(reference);
  await runRecipe(loadRecipe(join(folder, 'recipe.yml'), [...engineChanges, ...overrides]), {
    fresh: false,
    listener() {},
  });
  return join(folder, 'run');
}

export function readCurves(run: string): Curves {
  const lines = readJsonLines(join(run, 'metrics.jsonl'));
  const curve = (metric: Metric): number[] => lines.flatMap((line) => (metric in line ? [line[metric]] : []));
  return {
    'train/loss': curve('train/loss'),
    'train/grad_norm': curve('train/grad_norm'),
    'train/lr': curve('train/lr'),
    'validation/loss': curve('validation/loss'),
  };
}

const ALLOWED_ERROR: Record<Metric, (expected: number) => number> = {
  'train/lr': (rate) => 1e-6 * rate,
  'train/loss': () => 1e-4,
  // Unlike the loss, the gradient jumps when rounding moves a ReLU's input across zero.
  'train/grad_norm': (norm) => 1e-3 * norm,
  'validation/loss': () => 1e-4,
};

export function assertSameCurves(actual: Curves, expected: Curves): void {
  for (const metric of Object.keys(ALLOWED_ERROR) as Metric[]) {
    assert.is(actual[metric].length, expected[metric].length, `the number of ${metric} values`);
    for (const [index, wanted] of expected[metric].entries()) {
      const value = actual[metric][index];
      const message = `${metric} number ${index + 1} is ${value}; PyTorch has ${wanted}`;
      assert.ok(Math.abs(value - wanted) <= ALLOWED_ERROR[metric](wanted), message);
    }
  }
}

export async function assertMatchesPyTorch(reference: CurveCase, overrides: string[] = []): Promise<void> {
  assertSameCurves(readCurves(await trainCase(reference, overrides)), reference.expected);
}

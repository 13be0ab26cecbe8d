import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { readModelFolder } from '../../src/checkpoint/model-folder.ts';
import { assertSameCurves, type CurveCase, caseFolder, readCurves } from '../reference/curves.ts';
import { sizeOf } from '../reference/formula.ts';
import { projectRoot, readJsonLines } from './cli.ts';
import { type Case, trainHere } from './runs.ts';
import { assertClose } from './samples.ts';

/** From test/reference/pytorch/pruning.py. */
export interface PruningCase extends CurveCase {
  sparsities: number[];
  kept: Record<string, string>;
}

export const pruningCases: PruningCase[] = readJsonLines(
  join(projectRoot, 'test/fixtures/reference/pruning.jsonl'),
);

/** Of the reference network's 299 weights. */
export const PRUNED = 239;

export const train = ({ sample, changes, ...rest }: Case) => trainHere(sample, changes, rest);

/** The case as a sample, which writes to `out/` in its folder. */
export function asSample(reference: CurveCase, changes: string[] = []): Required<Omit<Case, 'steps'>> {
  const folder = caseFolder(reference);
  return {
    sample: 'recipe' as Case['sample'],
    changes: [`output=${join(folder, 'out')}`, ...changes],
    folder,
  };
}

/** For each published tensor, a 0 for each zero and a 1 for each other number. */
export function keptIn({ folder }: { folder: string }): Record<string, string> {
  const { weights } = readModelFolder(join(folder, 'out'));
  const entries = [...weights.shapes].map(([name, shape]) => {
    const values = new Float32Array(sizeOf([...shape]));
    weights.read(name, 0, values);
    return [name, values.map((value) => Number(!Object.is(value, 0))).join('')];
  });
  weights.close();
  return Object.fromEntries(entries);
}

export function zerosIn(run: { folder: string }, names = /weight$/): number {
  const tensors = Object.entries(keptIn(run)).filter(([name]) => names.test(name));
  return tensors.reduce((sum, [, kept]) => sum + kept.replaceAll('1', '').length, 0);
}

export function assertAsPyTorch(run, reference) {
  assertSameCurves(readCurves(join(run.folder, 'out')), reference.expected);
  assertClose(run.series('train/sparsity'), reference.sparsities, 1e-7);
  assert.equal(keptIn(run), reference.kept);
}

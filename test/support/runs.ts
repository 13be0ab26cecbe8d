/** Trains samples without the command line, for tests that need many runs. */

import { join } from 'node:path';
import { openCheckpoint } from '../../src/checkpoint/store.ts';
import { launch } from '../../src/distributed/launch.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { runRecipe } from '../../src/run/run.ts';
import { planCluster } from '../../src/run/workers/cluster.ts';
import { projectRoot } from './cli.ts';
import { engineChanges } from './engine.ts';
import { readRun, type Sample, sampleFolder } from './samples.ts';

export interface Case {
  sample: Sample;
  changes: string[];
  /** Of an earlier run, to continue it. */
  folder?: string;
  steps?: number;
}

function load({ sample, changes, folder = sampleFolder(), steps }: Case) {
  const loaded = loadRecipe(join(folder, `${sample}.yml`), [...engineChanges, ...changes]);
  return { loaded, run: readRun(folder), stopAfter: steps ? { steps } : undefined };
}

export async function trainHere(sample: Sample, changes: string[] = [], rest: Partial<Case> = {}) {
  const { loaded, run, stopAfter } = load({ sample, changes, ...rest });
  const events = [];
  const summary = await runRecipe(loaded, {
    fresh: false,
    stopAfter,
    listener: (event) => events.push(event),
  });
  return { ...run, summary, notices: events.flatMap((event) => event.message ?? []).join('\n') };
}

/** Runs the cases in turn on one set of real workers, as many and of the kind as the first case asks for. */
export async function trainOnWorkers(cases: Case[]) {
  const all = cases.map(load);
  const { recipe } = all[0].loaded;
  await launch({
    kind: recipe.strategy.type === 'dp' ? 'threads' : 'processes',
    entry: join(projectRoot, 'test/support/many-jobs.js'),
    job: all.map(({ loaded, stopAfter }) => ({ recipe: loaded.recipe, fresh: false, stopAfter })),
    cluster: (await planCluster({ recipe, fresh: false }, recipe.strategy)).cluster,
    onMessage() {},
    onNotice() {},
  });
  return all.map(({ run }) => run);
}

/** Every tensor of the run's checkpoint at `step`, by name. */
export function tensorsAt(run, step) {
  const checkpoint = openCheckpoint(
    join(run.folder, `out/checkpoints/step-${String(step).padStart(8, '0')}`),
  );
  const entries = [...checkpoint.tensors.shapes].map(([name, shape]) => {
    const values = new Float32Array(shape.reduce((product, side) => product * side));
    checkpoint.tensors.read(name, 0, values);
    return [name, values];
  });
  checkpoint.close();
  return Object.fromEntries(entries);
}

export async function failureOf(attempt: Promise<unknown>): Promise<Error> {
  const error = await attempt.then(
    () => undefined,
    (thrown) => thrown,
  );
  if (!error) throw new Error('It did not fail.');
  return error;
}

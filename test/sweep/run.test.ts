import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadRecipe } from '../../src/recipe/load.ts';
import { readIdentity } from '../../src/run/folder/contents.ts';
import { identify } from '../../src/run/folder/fingerprint.ts';
import { lockSweepFolder, trialFoldersIn } from '../../src/run/sweep/folder.ts';
import { scratch } from '../support/cli.ts';
import { failureOf } from '../support/runs.ts';
import { SMALL_TABLE } from '../support/small-table.ts';
import { sweepIn } from './support.ts';

async function namesIn(folder: string, ...changes: string[]) {
  return (await sweepIn(folder, changes, { isDryRun: true })).trials.map(({ name }) => name);
}

test('a trial is an ordinary run, and is trained once unless the sweep is fresh', async () => {
  const folder = scratch(SMALL_TABLE);
  const changes = ['threads=1', 'sweep.grid={optimizer.lr: [0.02]}'];
  const { trials } = await sweepIn(folder, changes);
  const again = await sweepIn(folder, changes);
  assert.equal([again.started, again.trials], [[], trials]);

  const [best] = trialFoldersIn(join(folder, 'out'));
  assert.is(trials[0].score, JSON.parse(readFileSync(join(best, 'results/validation.json'), 'utf8')).loss);
  const { recipe } = loadRecipe(join(best, 'recipe.yml'));
  assert.equal([recipe.output, recipe.optimizer.lr], [best, 0.02]);
  assert.is((await identify(recipe)).fingerprint, readIdentity(best).fingerprint);

  await sweepIn(folder, changes, { fresh: true, signal: AbortSignal.abort() });
  assert.equal(trialFoldersIn(join(folder, 'out')), []);
  assert.is(trialFoldersIn(join(folder, 'out.old-1')).length, 1);
});

test('a trial is named after what decides its result', async () => {
  const folder = scratch(SMALL_TABLE);
  const [name] = await namesIn(folder, 'sweep.grid={seed: [1]}');
  const wider = await namesIn(folder, 'sweep.grid={optimizer.lr: [1, 0.05], seed: [1, 1]}', 'threads=1');
  assert.equal([wider.length, wider[1]], [2, name]);
  assert.is(new Set(await namesIn(folder, 'sweep.grid={strategy: [single, dp]}')).size, 2);
  assert.not.equal(await namesIn(folder, 'sweep.grid={seed: [1]}', 'checkpoint.best=validation/f1'), [name]);
  writeFileSync(join(folder, 'rows.csv'), `${SMALL_TABLE['rows.csv']}1,1,right\n`);
  assert.not.equal(await namesIn(folder, 'sweep.grid={seed: [1]}'), [name]);
  assert.not.ok(existsSync(join(folder, 'out')));
});

test("a folder that is in use, or is not a sweep's, is refused", async () => {
  const refusal = async (folder) => (await failureOf(sweepIn(folder, ['sweep.grid={seed: [1]}']))).message;
  const folder = scratch(SMALL_TABLE);
  const lock = lockSweepFolder(join(folder, 'out'));
  assert.match(await refusal(folder), 'another run is writing here');
  lock.release();
  assert.match(await refusal(scratch({ ...SMALL_TABLE, 'out/sweep.csv': 'mine' })), 'it holds sweep.csv');
  assert.match(await refusal(scratch({ ...SMALL_TABLE, 'out/sweep.json': '{}' })), 'did not write this');
});

test.run();

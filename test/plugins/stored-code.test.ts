/** Plugins beside a trained model. */
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadModel, loadRecipe, train } from '../../src/index.ts';
import { exportHere } from '../export/support.ts';
import { scratch } from '../support/cli.ts';
import { SMALL_TABLE } from '../support/small-table.ts';
import { HEADER } from './support.ts';

function project(source: string, ...changes: string[]) {
  const folder = scratch({ ...SMALL_TABLE, 'own.ts': HEADER + source });
  const set = [`output=${join(folder, 'out')}`, 'threads=1', 'train.steps=2', ...changes];
  const load = (plugins: string) =>
    loadRecipe(join(folder, 'recipe.yml'), { set: [...set, `plugins=${plugins}`] });
  return { folder, load };
}

test("a run uses its recipe's own plugin, though a model folder's copy has run since", async () => {
  const source = `export default defineLayer({ name: 'same', build: () => (x) => x });`;
  const { folder, load } = project(source, 'model={type: sequential, layers: [same, linear]}');
  const recipe = load(join(folder, 'own.ts'));
  (await loadModel((await train(recipe)).paths.model, { allowCode: true })).close();
  const { paths } = await train(recipe, { fresh: true });
  assert.equal(readdirSync(join(paths.model, 'plugins')), ['0-own.cjs']);
});

test('export runs the plugins of the recipe that it measures on only when allowed to', async () => {
  const { folder, load } = project(`import { writeFileSync } from 'node:fs';
    writeFileSync(import.meta.dirname + '/ran', '');
    export default defineCallback({ name: 'idle', create: () => ({}) });`);
  const { paths } = await train(load('null'));
  const data = join(folder, 'other.yml');
  writeFileSync(data, `${SMALL_TABLE['recipe.yml']}plugins: [./own.ts]\ncallbacks: [idle]\n`);
  for (const allowCode of [false, true]) {
    const { change } = await exportHere(paths.model, { dtype: 'int8', data, allowCode });
    assert.equal([change !== undefined, existsSync(join(folder, 'ran'))], [true, allowCode]);
  }
});

test.run();

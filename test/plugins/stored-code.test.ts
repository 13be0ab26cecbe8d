/** Plugins beside a trained model. */
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError, loadModel, loadRecipe, train } from '../../src/index.ts';
import { exportHere } from '../export/support.ts';
import { scratch } from '../support/cli.ts';
import { failureOf } from '../support/runs.ts';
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

test("a metric points the way of its recipe's plugin, though another of its name was loaded since", async () => {
  const [first] = ['lower', 'higher'].map((better) => {
    const { folder, load } = project(
      `let calls = 0;
      export default defineMetric({ name: 'calls', better: '${better}', start: () => ({ add() {}, result: () => ++calls }) });`,
      'task={type: classification, metrics: [calls]}',
      'checkpoint.best=validation/calls',
      'train.evaluate_every=1',
    );
    return load(join(folder, 'own.ts'));
  });
  const { paths } = await train(first);
  assert.is(JSON.parse(readFileSync(join(paths.model, 'model.json'), 'utf8')).step, 1);
});

test('a damaged model.json is refused, before it can ask for memory', async () => {
  const { paths } = await train(project('').load('null'));
  const file = join(paths.model, 'model.json');
  const sound = JSON.parse(readFileSync(file, 'utf8'));
  for (const [damage, message] of [
    [{ task: { type: 'multi-task' } }, /model\.json: .*heads/],
    [{ task: { type: 'classification', top_k: 'x' } }, /model\.json: task\.top_k/],
    [{ model: { type: 'mlp', hidden: [1e6, 1e6] } }, /layers\.0\.weight/],
  ]) {
    writeFileSync(file, JSON.stringify({ ...sound, ...damage }));
    const error = await failureOf(loadModel(paths.model));
    assert.instance(error, InputError, error.stack);
    assert.match(error.message, message, error.message);
  }
});

test.run();

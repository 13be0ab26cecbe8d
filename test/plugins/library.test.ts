import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as library from '../../src/index.ts';
import { projectRoot, scratch } from '../support/cli.ts';
import { failureOf } from '../support/runs.ts';
import { SMALL_TABLE } from '../support/small-table.ts';

const { InputError, loadModel, loadRecipe, train, validateRecipe } = library;

function smallRecipe() {
  const folder = scratch(SMALL_TABLE);
  return loadRecipe(join(folder, 'recipe.yml'), { set: [`output=${join(folder, 'out')}`, 'threads=1'] });
}

test('these are the exports, and each stays supported', () => {
  const defines = ['Callback', 'Layer', 'Loss', 'Metric', 'Model', 'Reader'].map((kind) => `define${kind}`);
  const values = ['InputError', 'RunError', ...defines, 'loadModel', 'loadRecipe', 'train', 'validateRecipe'];
  assert.equal(Object.keys(library).sort(), values);
  const types = ['Diagnostic', 'Forward', 'Model', 'Recipe', 'Run', 'RunEvent', 'RunSummary', 'Scope'];
  const lists = readFileSync(join(projectRoot, 'src/index.ts'), 'utf8').match(/(?<=\{)[^}]+/g);
  assert.equal(
    lists
      .join()
      .match(/\b(?!type\b)\w+/g)
      .sort(),
    [...values, ...types].sort(),
  );
});

test('a recipe is validated, trained, stopped, continued and used', async () => {
  const recipe = smallRecipe();
  const file = join(scratch({ 'r.yml': recipe.toYaml() }), 'r.yml');
  assert.equal(validateRecipe(file), []);
  const [{ severity, line, column }] = validateRecipe(file, { set: ['seed=-1'] });
  assert.equal([severity, line, column], ['error', 1, 6]);

  const stopping = new AbortController();
  const steps = [];
  function onEvent(event) {
    if (event.type === 'step' && steps.push(event.step) === 5) stopping.abort();
  }
  assert.is((await train(recipe, { signal: stopping.signal, onEvent })).status, 'stopped');
  assert.is((await failureOf(train(recipe, { signal: stopping.signal }))).name, 'AbortError');
  const { status, paths } = await train(recipe, { onEvent });
  assert.equal([status, steps], ['finished', Array.from({ length: 40 }, (_, done) => done + 1)]);

  const model = await loadModel(paths.model);
  const rows = [-4, 4].map((x) => ({ x, noise: 1 }));
  assert.equal(
    (await model.predict(rows)).map(({ prediction }) => prediction),
    ['left', 'right'],
  );
  assert.instance(await failureOf(model.predict([{ x: 'wide', noise: 1 }])), InputError);
  model.close();
  assert.match((await failureOf(model.predict(rows))).message, 'closed');
});

test("a listener's error stops the run, and loses nothing", async () => {
  const recipe = smallRecipe();
  const mistake = new Error('Mine');
  function onEvent({ type, step }) {
    if (type === 'step' && step === 3) throw mistake;
  }
  assert.is(await failureOf(train(recipe, { onEvent })), mistake);
  const events = [];
  await train(recipe, { onEvent: (event) => events.push(event) });
  assert.is(events.find(({ type }) => type === 'started').step, 3);
});

test.run();

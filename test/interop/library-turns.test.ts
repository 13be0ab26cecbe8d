import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadModel, train } from '../../src/index.ts';
import { smallRecipe } from '../plugins/support.ts';

test('runs and predictions that overlap each keep their own engine', async () => {
  const recipeOn = (engine) => smallRecipe(`engine=${engine}`, 'model.hidden=[64, 64]', 'train.steps=12');
  const weightsOf = ({ paths }) => readFileSync(join(paths.model, 'model.safetensors'));
  const [native, wasm] = [await train(recipeOn('native')), await train(recipeOn('wasm'))];
  assert.not(weightsOf(native).equals(weightsOf(wasm)));

  const order = [];
  async function predict() {
    const model = await loadModel(native.paths.model);
    await model.predict([{ x: 1, noise: 1 }]);
    model.close();
    order.push('predicted');
  }
  const noting =
    (engine) =>
    ({ type, step }) => {
      if (type !== 'step') return undefined;
      order.push(engine);
      // Quick steps would share a turn.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15);
      return step === 2 && engine === 'wasm' ? predict() : undefined;
    };
  const both = await Promise.all(
    ['native', 'wasm'].map((engine) => train(recipeOn(engine), { onEvent: noting(engine) })),
  );
  assert.ok(weightsOf(both[0]).equals(weightsOf(native)), 'native');
  assert.ok(weightsOf(both[1]).equals(weightsOf(wasm)), 'wasm');
  for (const other of ['wasm', 'predicted'])
    assert.ok(order.indexOf(other) < order.lastIndexOf('native'), order.join());
});

test.run();

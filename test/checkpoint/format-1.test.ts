/** Files that the first release wrote. If one of these tests fails, mend the reader, never the fixture. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readJsonObject } from '../../src/checkpoint/json-file.ts';
import { openCheckpoint } from '../../src/checkpoint/store.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { identify } from '../../src/run/folder/fingerprint.ts';
import pytorch from '../fixtures/format-1/pytorch-probabilities.json' with { type: 'json' };
import { projectRoot, readJsonLines, scratch, trainer } from '../support/cli.ts';
import { assertClose, readRun } from '../support/samples.ts';

const FIXTURE = join(projectRoot, 'test/fixtures/format-1');
const FP16_EPSILON = 2 ** -10;

test('its checkpoints open whole', () => {
  for (const step of [6, 7]) {
    const { state, tensors, close } = openCheckpoint(join(FIXTURE, `run/checkpoints/step-0000000${step}`));
    close();
    assert.equal([state.step, state.best?.step], [step, 6]);
    assert.equal(tensors.shapes.get('model/layers.0.weight'), [6, 6]);
    assert.equal(tensors.shapes.get('model/layers.1.running_var'), [6]);
  }
});

test('its recipe keeps its fingerprint', async () => {
  const { recipe } = loadRecipe(join(FIXTURE, 'recipe.yml'), []);
  assert.is(
    (await identify(recipe)).fingerprint,
    readJsonObject(join(FIXTURE, 'run/fingerprint.json')).fingerprint,
  );
});

for (const strategy of ['sharded', 'single']) {
  test(`resumed under ${strategy}, it follows the unbroken run and stops early where that did`, () => {
    const folder = scratch();
    cpSync(FIXTURE, folder, { recursive: true });
    const { status, stderr } = trainer(folder, [
      '--params',
      'recipe.yml',
      '--set',
      `strategy.type=${strategy}`,
    ]);
    assert.is(status, 0, stderr);
    assert.match(stderr, 'resuming after step 7');
    const resumed = readRun(folder, 'run');
    const unbroken = readJsonLines(join(FIXTURE, 'unbroken.jsonl'));
    for (const key of ['step', 'train/loss', 'train/lr', 'train/loss_scale', 'validation/loss']) {
      assertClose(
        resumed.series(key),
        unbroken.flatMap((line) => line[key] ?? []),
        FP16_EPSILON,
        key,
      );
    }
  });
}

test('its model predicts what PyTorch does from the same weights', () => {
  const { status, stdout, stderr } = trainer(FIXTURE, ['predict', 'model', 'new.csv']);
  assert.is(status, 0, stderr);
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.equal(
    rows.map((row) => row.prediction),
    ['left', 'right', 'right'],
  );
  assertClose(
    rows.flatMap(({ probabilities: { left, right } }) => [left, right]),
    pytorch.flat(),
    1e-6,
  );
});

test.run();

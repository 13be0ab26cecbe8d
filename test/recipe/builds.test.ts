/**
 * Whatever validate accepts, the runner builds and trains: a scenario, with as many random settings as are accepted.
 * Every strategy runs on one worker, in this process. `RECIPES=1000 SEED=1` is a long search.
 */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError, RunError } from '../../src/common/errors.ts';
import { alone } from '../../src/distributed/communicator.ts';
import { checkRecipe } from '../../src/recipe/check.ts';
import { loadRecipe, recipeToYaml } from '../../src/recipe/load.ts';
import { runRank } from '../../src/run/rank.ts';
import { type Setting, settingsByKey } from './arbitrary.ts';
import { folder, SAMPLES, SCENARIOS } from './scenarios.ts';

const RECIPES = Number(process.env.RECIPES ?? SCENARIOS.length);
const SEED = Number(process.env.SEED ?? 0);
const SETTINGS_TRIED = 20;
const SHORT_RUN = {
  output: 'out',
  threads: 1,
  train: { steps: 2, batch_size: 4 },
  checkpoint: { background: false },
};

/** Refusals that only the data or the model's files can prompt. */
const NEEDS_THE_FILES = [
  /training data has \d+ classes/,
  /Choose a lower top_k/,
  /different labels/,
  /is not a number/,
  /drop_last leaves no batch/,
  /leaves no room beside the special tokens/,
  /no row has a token to learn/,
  /matches no (parameter|linear layer)/,
  /has no axis of channels/,
  /Use the tokenizer.json that belongs to the model/,
  /Every parameter is frozen/,
  /nothing to prune/,
  /no class has a row to spare/,
  /window of .* does not fit/,
  /linear layer cannot read images/,
  /steps of \d+ do not divide/,
];

const file = join(folder, 'drawn.yml');

function keepAccepted(settings: Setting[]): Setting[] {
  const kept: Setting[] = [];
  for (const setting of settings) {
    const overrides = [...kept, setting].map(({ override }) => override);
    if (checkRecipe(file, overrides).sound) kept.push(setting);
  }
  return kept;
}

/** Gives false where the files rule the recipe out. */
async function trains(overrides: string[]): Promise<boolean> {
  const { recipe } = loadRecipe(file, overrides);
  try {
    const { status } = await runRank({ recipe, fresh: false }, alone, { listener() {} });
    assert.is(status, 'finished');
    assert.is(recipeToYaml(loadRecipe(join(folder, 'out/recipe.yml')).recipe), recipeToYaml(recipe));
    return true;
  } catch (error) {
    if (error instanceof InputError && NEEDS_THE_FILES.some((pattern) => pattern.test(error.message)))
      return false;
    // It was built, and its steps overflowed.
    if (error instanceof RunError && /^Step \d+: .* not finite/.test(error.message)) return false;
    throw error;
  } finally {
    rmSync(join(folder, 'out'), { recursive: true, force: true });
  }
}

test('a key that takes text must be given samples', () => {
  const { 'data.label': _, ...others } = SAMPLES;
  assert.throws(() => settingsByKey(others), /Give data.label samples/);
});

const keysOf = SCENARIOS.map(([, samples]) => settingsByKey({ ...SAMPLES, ...samples }));

/** Writes the scenario of the recipe numbered `at`, and gives its settings. */
function draw(at: number): Setting[] {
  const scenario = at % SCENARIOS.length;
  writeFileSync(file, JSON.stringify({ ...SHORT_RUN, ...SCENARIOS[scenario][0] }));
  const settings = fc.oneof(...keysOf[scenario].values());
  return keepAccepted(
    fc.sample(settings, { numRuns: SETTINGS_TRIED, seed: SEED * RECIPES + at, unbiased: true }),
  );
}

test('the recipes that validate accepts are built and trained', async () => {
  const untrained = new Set(keysOf.flatMap((keys) => [...keys.keys()]));
  const failures: string[] = [];
  let trained = 0;
  for (let at = 0; at < RECIPES; at++) {
    const settings = draw(at);
    const overrides = settings.map(({ override }) => override);
    try {
      if (!(await trains(overrides))) continue;
      trained++;
      for (const { keyPath } of settings) untrained.delete(keyPath);
    } catch (error) {
      const cause = error instanceof InputError ? error : error.stack;
      failures.push([cause, readFileSync(file), ...overrides].join('\n  '));
    }
  }
  if (process.env.RECIPES)
    console.log(`${trained} of ${RECIPES} trained. Never set: ${[...untrained].join(', ')}`);
  assert.ok(failures.length === 0, failures.join('\n\n'));
  assert.ok(trained >= RECIPES / 3, `only ${trained} of ${RECIPES} suited their data`);
});

test.run();

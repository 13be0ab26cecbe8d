/** Names each trial after what decides its result, so that it finds its folder however the search has changed. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { recipeToYaml } from '../../recipe/load.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { weightsConfigOf } from '../../recipe/sections/weights.ts';
import type { TrialRecipe } from '../../recipe/sweep/trials.ts';
import { decisiveKeys, type InputFile, identify } from '../folder/fingerprint.ts';

export interface Trial extends TrialRecipe {
  name: string;
  folder: string;
  inputs: InputFile[];
}

const NAME_DIGITS = 10;

function nameFor(...parts: unknown[]): string {
  return `trial-${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, NAME_DIGITS)}`;
}

/** Reads the files once for all the trials that share them. */
function inputFinder(): (recipe: Recipe) => Promise<InputFile[]> {
  const known = new Map<string, InputFile[]>();
  return async (recipe) => {
    const { data, model } = recipe;
    const sources = JSON.stringify([data, weightsConfigOf(model)?.file, 'path' in model && model.path]);
    const files = known.get(sources) ?? (await identify(recipe)).files;
    known.set(sources, files);
    return files;
  };
}

/** Trials that come to the same recipe, as two draws may, are one. */
export async function nameTrials(recipes: readonly TrialRecipe[], sweepFolder: string): Promise<Trial[]> {
  const inputsOf = inputFinder();
  const twins = new Map<string, Set<string>>();
  const distinct: Array<{ trial: Omit<Trial, 'name' | 'folder'>; name: string }> = [];
  for (const trial of recipes) {
    const { recipe } = trial;
    const inputs = await inputsOf(recipe);
    const contents = inputs.map(({ key, sha256 }) => [key, sha256]);
    // checkpoint.best is outside a run's fingerprint, but it chooses the weights that are ranked.
    const name = nameFor(decisiveKeys(recipe), contents, recipe.checkpoint.best);
    const seen = twins.get(name) ?? new Set();
    const whole = recipeToYaml(recipe);
    if (seen.has(whole)) continue;
    twins.set(name, seen.add(whole));
    distinct.push({ trial: { ...trial, inputs }, name });
  }
  return distinct.map(({ trial, name: shared }) => {
    // They differ only outside the fingerprint, as in a sweep over strategies.
    const name = twins.get(shared)?.size === 1 ? shared : nameFor(shared, trial.settings);
    const folder = join(sweepFolder, name);
    return { ...trial, name, folder, recipe: { ...trial.recipe, name, output: folder } };
  });
}

import { InputError } from '../common/errors.ts';
import { loadPlugin } from '../plugins/load.ts';
import { checkRecipe } from '../recipe/check.ts';
import { type Diagnostic, diagnose } from '../recipe/diagnostic.ts';
import { type LoadedRecipe, loadRecipe as load, recipeToYaml } from '../recipe/load.ts';
import { pathOf } from './path.ts';

export type { Diagnostic };

/** A recipe that is sound. What it resolves to is ours to change, so it shows itself only as YAML. */
export interface Recipe {
  readonly name: string;
  /** Each starts with `file:line:column:`. */
  readonly warnings: readonly string[];
  /** Complete, and runnable from anywhere. */
  toYaml(): string;
}

const resolved = new WeakMap<Recipe, LoadedRecipe>();

function checked(set: readonly string[]): readonly string[] {
  if (Array.isArray(set) && set.every((change) => typeof change === 'string')) return set;
  throw new InputError("set takes a list of changes, such as ['train.epochs=5'].");
}

/** `set` is as for `--set`. Runs the recipe's plugins, and throws an InputError that lists every fault. */
export function loadRecipe(file: string | URL, { set = [] }: { set?: readonly string[] } = {}): Recipe {
  const loaded = load(pathOf(file, 'loadRecipe'), checked(set));
  const { recipe, warnings } = loaded;
  const handle = Object.freeze({ name: recipe.name, warnings, toYaml: (): string => recipeToYaml(recipe) });
  resolved.set(handle, loaded);
  return handle;
}

/** The errors or, if there are none, the warnings. No code runs without `loadPlugins`. */
export function validateRecipe(
  file: string | URL,
  { set = [], loadPlugins = false }: { set?: readonly string[]; loadPlugins?: boolean } = {},
): Diagnostic[] {
  const { faults, sound } = checkRecipe(pathOf(file, 'validateRecipe'), checked(set), {
    loadPlugin: loadPlugins === true ? loadPlugin : undefined,
  });
  return sound?.warnings ?? faults.map(({ place, message }) => diagnose(place, message));
}

/** @internal */
export function resolvedFrom(recipe: Recipe): LoadedRecipe {
  const loaded = resolved.get(recipe);
  if (!loaded) throw new InputError('train takes a recipe that loadRecipe has returned.');
  return loaded;
}

import { dirname } from 'node:path';
import { Document, visit } from 'yaml';
import { InputError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { choicesIn, mapChoices, type PluginChoice } from '../plugins/choice.ts';
import { loadPlugin } from '../plugins/load.ts';
import { applyRules, checkRecipe } from './check.ts';
import { diagnose, type Fault, render } from './diagnostic.ts';
import { escapeEnvironment } from './environment.ts';
import { type Recipe, recipeKeys } from './recipe.ts';
import { Resolver } from './resolve.ts';
import { idleDataKeys } from './rules/data.ts';
import { mapping, required } from './spec.ts';
import { normalize } from './yaml/merge.ts';
import { parseTree } from './yaml/parse.ts';
import { looksPasted } from './yaml/pasted.ts';
import { find, placeOf } from './yaml/tree.ts';

export interface LoadedRecipe {
  recipe: Recipe;
  /** Rendered, each starting with `file:line:column:`. */
  warnings: string[];
  /** It was written in pytorch_universal_trainer's format. */
  isTranslated: boolean;
  /** For a fault found later. Points at a key such as `model.layers.2.kernel`, or its nearest written parent. */
  errorAt(keyPath: string, message: string): InputError;
}

/** `overrides` are as for `--set`. Runs the recipe's plugins. Throws an InputError that lists every fault. */
export function loadRecipe(file: string, overrides: readonly string[] = []): LoadedRecipe {
  const { faults, sound, isTranslated } = checkRecipe(file, overrides, { skipsSweep: true, loadPlugin });
  if (!sound)
    throw new InputError(faults.map(({ place, message }) => render(diagnose(place, message))).join('\n'));
  const { recipe, tree } = sound;
  return {
    recipe,
    warnings: sound.warnings.map(render),
    isTranslated,
    errorAt: (keyPath, message) =>
      new InputError(render(diagnose(placeOf(find(tree, keyPath).node), message))),
  };
}

function writtenForm({ type: _, name, digest: __, options, files, ...shared }: PluginChoice): object {
  return { type: name, ...options, ...files, ...shared };
}

/** Loads back to an equal recipe from any folder and in any environment. */
export function recipeToYaml(recipe: Recipe): string {
  // Written out, the defaults of keys that this data has no use for would be refused.
  const idle = idleDataKeys(recipe);
  const data = Object.fromEntries(Object.entries(recipe.data).filter(([name]) => !idle.has(name)));
  const complete = mapChoices({ ...recipe, data }, writtenForm) as Record<string, unknown>;
  return toYaml(Object.fromEntries(Object.keys(recipeKeys).map((name) => [name, complete[name]])));
}

/** Checks a section that was read back from `file`, a model.json. */
export function parseSection<Name extends 'model' | 'task'>(
  name: Name,
  value: unknown,
  file: string,
): Recipe[Name] {
  const faults: Fault[] = [];
  const spec = mapping({ [name]: required<unknown>(recipeKeys[name].spec, 'Prediction needs it.') });
  // Plugins' types were checked when the model was trained. Here each stands aside for a number.
  const choices = choicesIn(value);
  const numbered = mapChoices(value, (choice) => ({ type: `#${choices.indexOf(choice)}` }));
  const choiceOf = (type: string): PluginChoice | undefined => choices.find((_, at) => type === `#${at}`);
  const resolver = new Resolver(faults, { names: () => [], find: (_, type) => choiceOf(type) });
  const parsed = parseTree({ name: file, text: toYaml({ [name]: numbered }), folder: dirname(file) }, faults);
  if (parsed) {
    const tree = normalize(parsed, spec, faults);
    const resolved = mapChoices(resolver.resolve(tree, spec, ''), (choice) => choiceOf(choice.name)) as Pick<
      Recipe,
      Name
    >;
    if (faults.length === 0) applyRules(resolved, tree, faults, (section) => section === name);
    if (faults.length === 0) return resolved[name];
  }
  throw new InputError(printable(faults.map(({ message }) => `${file}: ${message}`).join('\n')));
}

function toYaml(values: Record<string, unknown>): string {
  const document = new Document(values, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(role, node): void {
      if (typeof node.value !== 'string') return;
      if (looksPasted(node.value) || node.value === '<<') node.type = 'QUOTE_DOUBLE';
      if (role !== 'key') node.value = escapeEnvironment(node.value);
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}

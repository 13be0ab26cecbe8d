/** From files to a recipe, or to all its faults: compose, resolve, derive, then the rules across keys. */

import { parse } from 'node:path';
import { type Diagnostic, type Fault, inReadingOrder } from './diagnostic.ts';
import { expandOptLevel } from './opt-level.ts';
import { type PluginLoader, pluginTypesFor } from './plugin-types.ts';
import { type Recipe, recipeSpec } from './recipe.ts';
import { type PluginTypes, Resolver } from './resolve.ts';
import { dataRules } from './rules/data.ts';
import { engineRules } from './rules/engine.ts';
import { ganRules } from './rules/gan.ts';
import { logRules } from './rules/log.ts';
import { modelRules } from './rules/model.ts';
import { pluginRules } from './rules/plugins.ts';
import { precisionRules } from './rules/precision.ts';
import type { Rule, RuleContext } from './rules/rule.ts';
import { strategyRules } from './rules/strategy.ts';
import { taskRules } from './rules/task.ts';
import { trainingRules } from './rules/training.ts';
import { checkSweep, type Sweep, splitSweep, unusedSweep } from './sweep/trials.ts';
import { warningsFor } from './warnings.ts';
import { compose } from './yaml/compose.ts';
import { find, type Node, placeOf } from './yaml/tree.ts';

const RULES: Rule[] = [
  ...dataRules,
  ...taskRules,
  ...modelRules,
  ...ganRules,
  ...trainingRules,
  ...strategyRules,
  ...precisionRules,
  ...engineRules,
  ...logRules,
  ...pluginRules,
];

export interface CheckedRecipe {
  faults: Fault[];
  /** The real paths of the recipe's file and of those it extends, in that order. */
  files: string[];
  /** One of the files is in pytorch_universal_trainer's format. */
  isTranslated: boolean;
  /** Present when there are no faults. */
  sound?: { recipe: Recipe; tree: Node; warnings: Diagnostic[]; sweep?: Sweep };
}

interface CheckOptions {
  /** For a command that takes the recipe as it stands. */
  skipsSweep?: boolean;
  /** Without it no code runs, and the recipe is good for checking only. */
  loadPlugin?: PluginLoader;
}

export function checkRecipe(
  file: string,
  overrides: readonly string[] = [],
  { skipsSweep = false, loadPlugin }: CheckOptions = {},
): CheckedRecipe {
  const faults: Fault[] = [];
  const { tree: written, files, isTranslated, warnings } = compose(file, overrides, faults);
  if (!written) return { faults: inReadingOrder(faults), files, isTranslated };

  const { base, section } = splitSweep(written);
  const plugins = pluginTypesFor(base, loadPlugin, faults, warnings);
  const { recipe, tree } = settle(base, file, plugins, faults);
  const sweep =
    section && !skipsSweep
      ? checkSweep(section, base, (trial, found) => settle(trial, file, plugins, found), faults)
      : undefined;
  if (faults.length > 0) return { faults: inReadingOrder(faults), files, isTranslated };
  warnings.push(...warningsFor(recipe, tree));
  if (section && skipsSweep) warnings.push(unusedSweep(section));
  return { faults, files, isTranslated, sound: { recipe, tree, warnings, sweep } };
}

function settle(
  written: Node,
  file: string,
  plugins: PluginTypes,
  faults: Fault[],
): { recipe: Recipe; tree: Node } {
  const tree = expandOptLevel(written, faults);
  const resolver = new Resolver(faults, plugins);
  const recipe = resolver.resolve(tree, recipeSpec, '') as Recipe;
  derive(recipe, file, resolver.broken);
  applyRules(recipe, tree, faults, (section) => !resolver.broken.has(section));
  return { recipe, tree };
}

/** Fills in the defaults that depend on other keys. */
function derive(recipe: Recipe, file: string, broken: Set<string>): void {
  recipe.name ??= parse(file)
    .name.replace(/[\\\p{Cc}]/gu, '-')
    .slice(0, 200);
  if (broken.has('model')) {
    if (!recipe.task) broken.add('task');
  } else if (recipe.model.type === 'gan') {
    recipe.task ??= { type: 'gan' };
  } else {
    recipe.task ??= { type: recipe.model.type === 'gpt' ? 'language-model' : 'classification' };
  }
  if (!broken.has('train') && recipe.train.steps === undefined) recipe.train.epochs ??= 1;
}

/** Runs each rule whose sections are all sound. */
export function applyRules(
  recipe: Partial<Recipe>,
  tree: Node,
  faults: Fault[],
  isSound: (section: keyof Recipe) => boolean,
): void {
  const isWritten = (keyPath: string): boolean => find(tree, keyPath).written;
  const refuse: RuleContext['refuse'] = (keyPaths, message) => {
    const candidates = [keyPaths].flat();
    const { node } = find(tree, candidates.find(isWritten) ?? candidates[0]);
    faults.push({ place: placeOf(node), message, cause: 'conflict' });
  };
  for (const { reads, check } of RULES) {
    if (reads.every(isSound)) check(recipe as Recipe, { refuse, isWritten });
  }
}

/** The types that a recipe's plugins add. Their code runs only if the caller brings a loader. */
import { statSync } from 'node:fs';
import { displayName } from '../common/display-name.ts';
import { InputError } from '../common/errors.ts';
import type { PluginKind } from '../plugins/choice.ts';
import type { Plugin } from '../plugins/registry.ts';
import { type Diagnostic, diagnose, didYouMean, type Fault, invalid, quote } from './diagnostic.ts';
import { isBuiltInMetric } from './metrics.ts';
import { optionKeys } from './option-keys.ts';
import { recipeKeys, recipeSpec } from './recipe.ts';
import { NO_PLUGINS, type PluginType, type PluginTypes, Resolver } from './resolve.ts';
import type { Spec, VariantsSpec } from './spec.ts';
import { find, type Node, placeOf } from './yaml/tree.ts';

export type PluginLoader = (file: string) => Plugin;

/** A metric shares results/ with the task's own, and a callback's name heads its keys in metrics.jsonl. */
const IS_TAKEN: Partial<Record<PluginKind, (name: string) => boolean>> = {
  metric: (name) => name === 'count' || isBuiltInMetric(name),
  callback: (name) => ['train', 'validation', 'test', 'perf', 'weights', 'gradients'].includes(name),
};

function childrenOf(spec: Spec): readonly Spec[] {
  switch (spec.kind) {
    case 'scalar':
      return [];
    case 'list':
      return [spec.item];
    case 'dictionary':
      return [spec.value];
    case 'either':
      return spec.options;
    case 'mapping':
      return Object.values(spec.keys).map((key) => key.spec);
    case 'variants':
      return Object.values(spec.variants).flatMap(({ keys }) => Object.values(keys).map((key) => key.spec));
  }
}

/** The places in a recipe where a type of this kind may stand. */
function socketsFor(kind: PluginKind): VariantsSpec[] {
  const specs = new Set<Spec>([recipeSpec]);
  for (const spec of specs) for (const child of childrenOf(spec)) specs.add(child);
  return [...specs].filter((spec) => spec.kind === 'variants').filter((spec) => spec.pluginKind === kind);
}

type Table = Map<PluginKind, Map<string, PluginType>>;

function addTypes(table: Table, { file, digest, definitions }: Plugin): void {
  for (const { defines: kind, name, options = {} } of definitions) {
    const types = table.get(kind) ?? new Map<string, PluginType>();
    const sockets = socketsFor(kind);
    const builtIn = ['plugin', ...sockets.flatMap(({ variants }) => Object.keys(variants))];
    const beside = ['type', ...sockets.flatMap(({ sharedKeys = {} }) => Object.keys(sharedKeys))];
    try {
      if (builtIn.includes(name) || IS_TAKEN[kind]?.(name))
        throw new InputError('has a built-in name. Rename it.');
      if (types.has(name)) throw new InputError('is defined twice. Rename one.');
      table.set(kind, types.set(name, { digest, keys: optionKeys(options, beside) }));
    } catch (error) {
      if (error instanceof InputError)
        error.message = `${displayName(file)}: The ${kind} "${name}" ${error.message}`;
      throw error;
    }
  }
}

/** Takes any name for a plugin's, and tells `onGuess`. */
function unchecked(onGuess: (written: Node, name: string, builtIn: string[]) => void): PluginTypes {
  return {
    names: () => [],
    find({ variants }, name, written): PluginType {
      onGuess(written, name, Object.keys(variants));
      return { digest: '' };
    },
  };
}

export function pluginTypesFor(
  tree: Node,
  load: PluginLoader | undefined,
  faults: Fault[],
  warnings: Diagnostic[],
): PluginTypes {
  const { node, written } = find(tree, 'plugins');
  if (!written) return NO_PLUGINS;
  // What is wrong with the key itself is reported when the whole tree is resolved.
  const keyFaults: Fault[] = [];
  const files = new Resolver(keyFaults).resolve(node, recipeKeys.plugins.spec, 'plugins') as string[];
  const before = faults.length;
  const table: Table = new Map();
  for (const [at, file] of keyFaults.length > 0 ? [] : files.entries()) {
    try {
      if (!statSync(file, { throwIfNoEntry: false })?.isFile())
        throw new InputError(`There is no file ${displayName(file)}. Name a plugin's .ts or .js file.`);
      if (load) addTypes(table, load(file));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(invalid(placeOf(find(tree, `plugins.${at}`).node), error.message));
    }
  }
  // A plugin that did not load may have had any type.
  if (faults.length > before || (load && keyFaults.length > 0)) return unchecked(() => {});
  if (load) {
    return {
      names: (kind) => [...(table.get(kind)?.keys() ?? [])],
      find: ({ pluginKind }, name) => table.get(pluginKind as PluginKind)?.get(name),
    };
  }
  return unchecked((place, name, builtIn) => {
    const message = `${quote(name)} is taken for a plugin's type, and its options are not checked. To run the plugins and check them, use --load-plugins.${didYouMean(name, builtIn)}`;
    warnings.push(diagnose(place.place, message, 'warning'));
  });
}

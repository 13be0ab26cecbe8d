/** Runs a plugin's script, and registers the definitions that it exports. */
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { displayName } from '../common/display-name.ts';
import { InputError } from '../common/errors.ts';
import { blame, frameName, withDeepStacks } from './blame.ts';
import { choicesIn, type PluginKind } from './choice.ts';
import { compile, type Script } from './compile.ts';
import { requireFor } from './modules.ts';
import { type Exported, loadedPlugin, type Plugin, register } from './registry.ts';

/** The function that each kind must have. */
const ENTRY_POINTS: Record<PluginKind, string> = {
  model: 'build',
  layer: 'build',
  loss: 'compute',
  metric: 'start',
  reader: 'read',
  callback: 'create',
};

function exportsOf(script: Script): unknown {
  const { file, code } = script;
  const module = { exports: {} };
  const given = {
    module,
    exports: module.exports,
    require: requireFor(file),
    __filename: file,
    __dirname: dirname(file),
    __fileUrl: pathToFileURL(file).href,
  };
  try {
    const run = compileFunction(code, Object.keys(given), { filename: frameName(script) });
    withDeepStacks(() => run(...Object.values(given)));
    return module.exports;
  } catch (error) {
    throw new InputError(blame(script, error));
  }
}

function isDefinition(value: unknown): value is Exported {
  return Object.hasOwn(ENTRY_POINTS, String((value as Partial<Exported> | null)?.defines));
}

function flawIn(definition: Exported): string | undefined {
  const { defines: kind, name } = definition;
  if (typeof name !== 'string' || !/^[a-z][a-z\d_-]{0,63}$/.test(name))
    return `A ${kind} needs a name of small letters, digits, - and _, not ${JSON.stringify(name)}.`;
  if (typeof Reflect.get(definition, ENTRY_POINTS[kind]) !== 'function')
    return `The ${kind} "${name}" needs a function ${ENTRY_POINTS[kind]}.`;
  if (kind === 'metric' && !['higher', 'lower'].includes(Reflect.get(definition, 'better')))
    return `The metric "${name}" needs better: 'higher' or 'lower'.`;
  return undefined;
}

/** A file that has run in this thread does not run again, until it changes. */
export function loadScript(script: Script): Plugin {
  const known = loadedPlugin(script.digest);
  if (known?.file === script.file) return register(known);
  const exported = exportsOf(script);
  const definitions = [...new Set([exported, ...Object.values(exported ?? {}).flat()])].filter(isDefinition);
  const flaw =
    definitions.length === 0
      ? 'It exports no definition. Export what defineModel, defineLoss or their like return.'
      : definitions.map(flawIn).find(Boolean);
  if (flaw) throw new InputError(`${displayName(script.file)}: ${flaw}`);
  return register({ ...script, definitions });
}

export function loadPlugin(file: string): Plugin {
  return loadScript(compile(file));
}

/**
 * For a thread or process that was sent a resolved recipe, or that has since run the same sources from elsewhere,
 * such as a model folder.
 */
export function loadPluginsOf({ plugins: files = [], ...recipe }: { plugins?: readonly string[] }): void {
  const choices = choicesIn(recipe);
  const firstMissing = (): string | undefined =>
    choices.find(({ digest }) => !files.includes(loadedPlugin(digest)?.file ?? ''))?.name;
  if (firstMissing() !== undefined) for (const file of files) loadPlugin(file);
  const name = firstMissing();
  if (name !== undefined)
    throw new InputError(`The plugin that defines "${name}" changed after the recipe was read. Start again.`);
  for (const { digest } of choices) register(loadedPlugin(digest) as Plugin);
}

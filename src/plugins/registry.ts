/** The plugins that have run in this thread, by digest: two recipes may each have their own type of one name. */
import { ExpectedError, InputError, RunError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { blame, withDeepStacks } from './blame.ts';
import type { PluginChoice, PluginKind } from './choice.ts';
import type { Script } from './compile.ts';
import type { Definitions } from './definitions.ts';
import type { OptionSchemas, OptionValues } from './options.ts';

export type Exported = { [Kind in PluginKind]: Definitions[Kind] & { defines: Kind } }[PluginKind];

export interface Plugin extends Script {
  definitions: Exported[];
}

/** A definition, as one place in a recipe uses it. */
export interface Use<Kind extends PluginKind> {
  definition: Definitions[Kind];
  options: OptionValues<OptionSchemas>;
  /** Runs the user's code. What that throws, or rejects with, is shown with its place. */
  run<Result>(body: () => Result): Result;
}

const plugins = new Map<string, Plugin>();

/** Also makes it the latest. */
export function register(plugin: Plugin): Plugin {
  plugins.delete(plugin.digest);
  plugins.set(plugin.digest, plugin);
  return plugin;
}

export function loadedPlugin(digest: string): Plugin | undefined {
  return plugins.get(digest);
}

/** By the latest plugin that has a metric of this name, if any has. */
export function pluginMetricDirection(name: string): 'higher' | 'lower' | undefined {
  const definitions = [...plugins.values()].flatMap((plugin) => plugin.definitions);
  return definitions.filter((one) => one.defines === 'metric').findLast((one) => one.name === name)?.better;
}

export function use<Kind extends PluginKind>(kind: Kind, choice: PluginChoice): Use<Kind> {
  const { name, digest, options, files } = choice;
  const plugin = plugins.get(digest);
  const definition = plugin?.definitions.find((one) => one.defines === kind && one.name === name);
  if (!plugin || !definition) {
    throw new InputError(
      `The ${kind} ${printable(JSON.stringify(name))} is a plugin's code, which a model folder keeps in plugins/. If you trust it, pass --allow-code; a recipe must list that very plugin in plugins.`,
    );
  }
  const fail = (error: unknown): never => {
    if (error instanceof ExpectedError) throw error;
    const Failure = kind === 'reader' ? InputError : RunError;
    throw new Failure(`${printable(blame(plugin, error))}\n  In the ${kind} "${name}".`, { cause: error });
  };
  return {
    definition: definition as Definitions[PluginKind] as Definitions[Kind],
    options: structuredClone({ ...options, ...files }) as OptionValues<OptionSchemas>,
    run<Result>(body: () => Result): Result {
      try {
        const result = withDeepStacks(body);
        return result instanceof Promise ? (result.catch(fail) as Result) : result;
      } catch (error) {
        return fail(error);
      }
    },
  };
}

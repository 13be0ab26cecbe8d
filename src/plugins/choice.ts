/** A plugin's type as a resolved recipe holds it: plain data, which names the code by its content. */
import { isObject } from '../common/is-object.ts';

export type PluginKind = 'model' | 'layer' | 'loss' | 'metric' | 'reader' | 'callback';

/** What a recipe writes as `{type: name, ...options}`. */
export interface PluginChoice {
  type: 'plugin';
  name: string;
  /** Of the plugin's source files. Empty where the plugin was not loaded. */
  digest: string;
  options: Record<string, unknown>;
  /** The options that name files, which count by their content. */
  files: Record<string, string>;
}

export function isPluginChoice(value: unknown): value is PluginChoice {
  if (!isObject(value) || value.type !== 'plugin') return false;
  const { name, digest, options, files } = value;
  const namesFiles = isObject(files) && Object.values(files).every((file) => typeof file === 'string');
  return typeof name === 'string' && typeof digest === 'string' && isObject(options) && namesFiles;
}

/** A copy of plain data in which each choice is replaced. */
export function mapChoices(value: unknown, replace: (choice: PluginChoice) => unknown): unknown {
  if (isPluginChoice(value)) return replace(value);
  if (Array.isArray(value)) return value.map((item) => mapChoices(item, replace));
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, mapChoices(item, replace)]));
}

export function choicesIn(value: unknown): PluginChoice[] {
  const choices: PluginChoice[] = [];
  mapChoices(value, (choice) => choices.push(choice));
  return choices;
}

/** What a user calls the type, whether it is ours or a plugin's. */
export function typeNameOf(config: { type: string }): string {
  return isPluginChoice(config) ? config.name : config.type;
}

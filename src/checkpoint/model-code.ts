/** What a model folder keeps of users' own code: plugins' scripts, the files that their options name, and a topology. */
import { copyFileSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { readLayersModelFile, readWhole } from '../models/layers-model/file.ts';
import { choicesIn, mapChoices, type PluginChoice } from '../plugins/choice.ts';
import { loadScript } from '../plugins/load.ts';
import { loadedPlugin } from '../plugins/registry.ts';
import { replaceFile } from './durable.ts';
import { writeJson } from './json-file.ts';

const PLUGINS_FOLDER = 'plugins';
const TOPOLOGY_FILE = 'tfjs-model.json';

export interface StoredPlugin {
  file: string;
  /** Of the sources that the script was made from. */
  digest: string;
}

type Description = Record<string, unknown>;

function withFiles(description: Description, place: (file: string) => string): Description {
  const move = (choice: PluginChoice): PluginChoice => ({
    ...choice,
    files: Object.fromEntries(Object.entries(choice.files).map(([option, file]) => [option, place(file)])),
  });
  // The task's loss and metrics are of no use in prediction.
  const { task, ...needed } = description;
  return { ...description, ...(mapChoices(needed, move) as Description) };
}

/** Copies what the description needs into `folder`, and gives the description that refers to the copies. */
export function storeCode(description: Description, folder: string): Description {
  let count = 0;
  function newPlace(name: string): string {
    mkdirSync(join(folder, PLUGINS_FOLDER), { recursive: true });
    return `${PLUGINS_FOLDER}/${count++}-${name}`;
  }
  const digests = new Set(choicesIn({ ...description, task: undefined }).map(({ digest }) => digest));
  const plugins = [...digests].flatMap((digest): StoredPlugin[] => {
    const plugin = loadedPlugin(digest);
    if (!plugin) return [];
    const file = newPlace(basename(plugin.file).replace(/\.\w+$/, '.cjs'));
    replaceFile(join(folder, file), [plugin.code]);
    return [{ file, digest }];
  });
  const stored = withFiles(description, (original) => {
    const file = newPlace(basename(original));
    copyFileSync(original, join(folder, file));
    return file;
  });
  const { model } = stored;
  if (isObject(model) && model.type === 'tfjs') {
    writeJson(join(folder, TOPOLOGY_FILE), {
      modelTopology: readLayersModelFile(String(model.path)).modelTopology,
    });
    stored.model = { ...model, path: TOPOLOGY_FILE };
  }
  return plugins.length > 0 ? { ...stored, plugins } : stored;
}

/** The reverse of `storeCode`. It runs nothing. */
export function restoreCode(
  description: Description,
  folder: string,
): { stored: Description; plugins: StoredPlugin[] } {
  const inFolder = (file: string): string => join(folder, PLUGINS_FOLDER, basename(file));
  const { plugins = [] } = description;
  const isPlugin = (value: unknown): value is StoredPlugin =>
    isObject(value) && typeof value.file === 'string' && typeof value.digest === 'string';
  if (!Array.isArray(plugins) || !plugins.every(isPlugin))
    throw new InputError(`${folder}: plugins in model.json must list files and their digests.`);
  return {
    stored: withFiles(description, inFolder),
    plugins: plugins.map(({ file, digest }) => ({ file: inFolder(file), digest })),
  };
}

/** Runs a model folder's code. Only the user's explicit word may lead here. */
export function loadStoredPlugins(plugins: readonly StoredPlugin[] = []): void {
  for (const { file, digest } of plugins) {
    const code = readWhole(file).toString();
    loadScript({ file, code, digest, placeOf: (line, column) => `${file}:${line}:${column}` });
  }
}

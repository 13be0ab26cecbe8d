/** model/: the weights and everything else that prediction needs. */
import { existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import type { TensorSource } from '../common/tensor-slice.ts';
import type { Preprocessing } from '../data/preprocessing.ts';
import { parsePreprocessing } from '../data/saved-preprocessing.ts';
import { readTokenizerFile, TOKENIZER_FILE } from '../data/text/tokenizer-file.ts';
import { parseSection } from '../recipe/load.ts';
import type { ModelConfig, TaskConfig } from '../recipe/recipe.ts';
import {
  commitFolder,
  committedFolder,
  partialFolderOf,
  removeFolder,
  replaceFile,
  writing,
} from './durable.ts';
import { storeEncoderConfigs } from './encoder-configs.ts';
import { checkFormatVersion, isCount, readJsonObject, writeJson } from './json-file.ts';
import { restoreCode, type StoredPlugin, storeCode } from './model-code.ts';
import { openSafetensors, writeSafetensors } from './safetensors.ts';
import type { OpenTensors } from './tensor-source.ts';

const FORMAT_VERSION = 1;
export const DESCRIPTION_FILE = 'model.json';
export const WEIGHTS_FILE = 'model.safetensors';
export const MODEL_FOLDER = 'model';

export interface ModelDescription {
  task: TaskConfig;
  /** Stored without `weights`, which names the file that training started from. */
  model: ModelConfig;
  preprocessing: Preprocessing;
  step: number;
  /** The code that the folder carries. Reading the folder runs none of it. */
  plugins?: StoredPlugin[];
}

/** Writes a tokenizer.json into `folder`, and gives the preprocessing that refers to it. */
function storeTokenizer(preprocessing: Preprocessing, folder: string): object {
  const { input } = preprocessing;
  if (input.kind !== 'text' || typeof input.tokenizer === 'string') return preprocessing;
  replaceFile(join(folder, TOKENIZER_FILE), [input.tokenizer.content]);
  return { ...preprocessing, input: { ...input, tokenizer: TOKENIZER_FILE } };
}

function restoreTokenizer(stored: unknown, folder: string): unknown {
  if (!isObject(stored) || !isObject(stored.input) || stored.input.tokenizer !== TOKENIZER_FILE)
    return stored;
  return {
    ...stored,
    input: { ...stored.input, tokenizer: readTokenizerFile(join(folder, TOKENIZER_FILE)) },
  };
}

/** `addFiles` writes whatever else belongs in the folder, before it appears. */
export function writeModelFolder(
  folder: string,
  description: ModelDescription,
  weights: TensorSource,
  addFiles?: (folder: string) => void,
): void {
  const { task, model, preprocessing, step } = description;
  const partial = partialFolderOf(folder);
  writing(folder, () => {
    removeFolder(partial);
    mkdirSync(partial, { recursive: true });
    try {
      // In order of name, so that the file does not show how the workers divided the model.
      const shapes = new Map([...weights.shapes].sort(([a], [b]) => (a < b ? -1 : 1)));
      writeSafetensors(join(partial, WEIGHTS_FILE), { shapes, read: weights.read });
      const stored = {
        format_version: FORMAT_VERSION,
        task,
        model: {
          ...model,
          weights: undefined,
          ...(model.type === 'pretrained' && { path: '.', lora: undefined }),
          ...(model.type === 'encoders' && { encoders: storeEncoderConfigs(model.encoders, partial) }),
        },
        preprocessing: storeTokenizer(preprocessing, partial),
        step,
      };
      writeJson(join(partial, DESCRIPTION_FILE), storeCode(stored, partial));
      addFiles?.(partial);
      commitFolder(folder);
    } finally {
      removeFolder(partial);
    }
  });
}

/** `given` is a model folder, or a run's folder that holds one. */
export function locateModelFolder(given: string): string {
  const candidates = [committedFolder(resolve(given)), committedFolder(resolve(given, MODEL_FOLDER))];
  const folder = candidates.find((candidate) => candidate && existsSync(join(candidate, DESCRIPTION_FILE)));
  if (folder) return folder;
  const problem = existsSync(given) ? `holds no ${DESCRIPTION_FILE}` : 'there is no such folder';
  throw new InputError(`${given}: ${problem}. Name the folder of a finished run, or the model/ inside it.`);
}

function readDescription(folder: string): ModelDescription {
  const file = join(folder, DESCRIPTION_FILE);
  const { stored, plugins } = restoreCode(readJsonObject(file), folder);
  checkFormatVersion(stored.format_version, FORMAT_VERSION, file);
  if (!isCount(stored.step)) throw new InputError(`${file}: step must be a whole number.`);
  return {
    task: parseSection('task', stored.task, file),
    model: parseSection('model', stored.model, file),
    preprocessing: parsePreprocessing(restoreTokenizer(stored.preprocessing, folder), file),
    step: stored.step,
    ...(plugins.length > 0 && { plugins }),
  };
}

export function readModelFolder(given: string): { description: ModelDescription; weights: OpenTensors } {
  const folder = locateModelFolder(given);
  return { description: readDescription(folder), weights: openSafetensors(join(folder, WEIGHTS_FILE)) };
}

/** Undefined unless `weightsFile` is that of a model folder. */
export function descriptionBeside(weightsFile: string): ModelDescription | undefined {
  const folder = dirname(weightsFile);
  const isOurs = basename(weightsFile) === WEIGHTS_FILE && existsSync(join(folder, DESCRIPTION_FILE));
  return isOurs ? readDescription(folder) : undefined;
}

/** The weights in a Hugging Face folder: one safetensors file, or the shards that an index lists. */
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { readJsonObject } from './json-file.ts';
import { openSafetensors } from './safetensors.ts';
import type { OpenTensors } from './tensor-source.ts';

const WEIGHTS_FILE = 'model.safetensors';
const INDEX_FILE = `${WEIGHTS_FILE}.index.json`;
const PICKLES = ['pytorch_model.bin', 'pytorch_model.bin.index.json'];

export function hubWeightFiles(folder: string): string[] {
  if (existsSync(join(folder, WEIGHTS_FILE))) return [join(folder, WEIGHTS_FILE)];
  const index = join(folder, INDEX_FILE);
  if (existsSync(index)) {
    const { weight_map: map } = readJsonObject(index);
    const names = isObject(map) ? [...new Set(Object.values(map))] : [];
    if (names.length === 0 || names.some((name) => typeof name !== 'string' || name !== basename(name))) {
      throw new InputError(
        `${index}: its weight_map must name files in the same folder. Download the model again.`,
      );
    }
    return names.map((name) => join(folder, name as string)).sort();
  }
  if (PICKLES.some((name) => existsSync(join(folder, name)))) {
    throw new InputError(
      `${folder}: its weights are in pytorch_model.bin, a pickle, which can run code and is never opened here.\n` +
        `  Download the model's ${WEIGHTS_FILE}, or convert it with the transformers class that its config.json names under architectures: CLASS.from_pretrained(DIR).save_pretrained(NEW_DIR).`,
    );
  }
  throw new InputError(`${folder}: has no ${WEIGHTS_FILE}. Download the whole model into it.`);
}

export function openHubWeights(folder: string): OpenTensors {
  const files: OpenTensors[] = [];
  const close = (): void => {
    for (const file of files) file.close();
  };
  try {
    for (const path of hubWeightFiles(folder)) files.push(openSafetensors(path));
  } catch (error) {
    close();
    throw error;
  }
  const holders = new Map(files.flatMap((file) => [...file.shapes.keys()].map((name) => [name, file])));
  return {
    shapes: new Map(files.flatMap((file) => [...file.shapes])),
    read: (name, start, into) => (holders.get(name) as OpenTensors).read(name, start, into),
    close,
  };
}

/** The rows on which an export is compared with its model, prepared as the model's training rows were. */
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { locateModelFolder, type ModelDescription } from '../../checkpoint/model-folder.ts';
import { InputError } from '../../common/errors.ts';
import type { Dataset } from '../../data/dataset.ts';
import { expandPaths } from '../../data/files.ts';
import { loadData } from '../../data/load.ts';
import type { Preprocessing } from '../../data/preprocessing.ts';
import { choicesIn } from '../../plugins/choice.ts';
import { checkRecipe } from '../../recipe/check.ts';
import { loadRecipe } from '../../recipe/load.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { isRunFolder, RECIPE_FILE } from '../folder/contents.ts';
import type { ExportSource } from './source.ts';

export interface LabelledData {
  /** Such as "the validation split". */
  name: string;
  dataset: Dataset;
  warnings: string[];
}

/** It may have come with the model, so its plugins run only with the user's leave. */
function readRecipe(file: string, { allowCode }: ExportSource): Recipe {
  if (allowCode) return loadRecipe(file).recipe;
  const { faults, sound } = checkRecipe(file);
  if (!sound) throw new InputError(`${file}: ${faults[0].message}`);
  if (choicesIn(sound.recipe.data).length > 0)
    throw new InputError(`${file}: its data is read by a plugin. To run that code, add --allow-code.`);
  return sound.recipe;
}

function recipeBeside(source: ExportSource): Recipe | undefined {
  const run = dirname(locateModelFolder(source.folder));
  const file = join(run, RECIPE_FILE);
  return isRunFolder(run) && existsSync(file) ? readRecipe(file, source) : undefined;
}

/** The keys that say which columns are which. Undefined where prediction does not need them all, so that they were not saved. */
function columnsOf({ input, target }: Preprocessing): Partial<DataConfig> | undefined {
  if (target.kind === 'next-token') return 'table' in input ? undefined : {};
  if (!('columns' in target) || input.kind === 'named') return undefined;
  const label = target.columns.length > 0 ? target.columns : undefined;
  switch (input.kind) {
    case 'table':
      return { ...input.layout, label };
    case 'text':
      return { ...input.table?.layout, text: input.table?.columns, label };
    case 'image':
      return { ...input.table?.layout, image: input.table?.column, label };
    case 'vector':
      return {};
  }
}

/** As much of a recipe as reading data with a saved preprocessing needs. */
function recipeFrom({ task, model, preprocessing }: ModelDescription, path: string): Recipe {
  const columns = columnsOf(preprocessing);
  if (!columns) {
    throw new InputError(
      `--data: the model's folder alone does not tell how to read ${path}. Give a recipe that names the file and its columns.`,
    );
  }
  const { input } = preprocessing;
  const text = input.kind === 'text' ? { max_length: input.maxLength, encoding: input.encoding } : {};
  return { task, model, seed: 0, data: { ...text, ...columns } } as Recipe;
}

async function readFile(path: string, source: ExportSource): Promise<LabelledData> {
  const { description } = source;
  expandPaths(path, '--data');
  const recipe = recipeBeside(source) ?? recipeFrom(description, path);
  const data = { ...recipe.data, train: [path], validation: undefined, test: undefined, stratify: false };
  const { train, warnings } = await loadData({ ...recipe, data }, description.preprocessing);
  return { name: path, dataset: train, warnings };
}

async function readSplit(
  recipe: Recipe,
  { preprocessing }: ModelDescription,
): Promise<LabelledData | undefined> {
  const split = (['validation', 'test'] as const).find((name) => recipe.data[name] !== undefined);
  if (!split) return undefined;
  const data = await loadData(
    split === 'test' ? recipe : { ...recipe, data: { ...recipe.data, test: undefined } },
    preprocessing,
  );
  return { name: `the ${split} split`, dataset: data[split] as Dataset, warnings: data.warnings };
}

/** `path` is what `--data` names. */
export async function namedData(path: string, source: ExportSource): Promise<LabelledData> {
  if (!/\.ya?ml$/i.test(path)) return readFile(path, source);
  const data = await readSplit(readRecipe(path, source), source.description);
  if (data) return data;
  throw new InputError(`${path}: has no split to measure on. Set data.validation or data.test.`);
}

/** The held-out rows of the run that the model's folder is in. Throws an `InputError` if there are none. */
export async function runsOwnData(source: ExportSource): Promise<LabelledData> {
  const recipe = recipeBeside(source);
  const data = recipe && (await readSplit(recipe, source.description));
  if (data) return data;
  throw new InputError(
    recipe ? 'The run has no validation or test split.' : "The model is not in its run's folder.",
  );
}

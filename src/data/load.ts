import { extname } from 'node:path';
import { InputError } from '../common/errors.ts';
import type { DataConfig, Recipe } from '../recipe/recipe.ts';
import { readsTextColumns } from '../recipe/rules/data.ts';
import { tableFormatOf } from '../recipe/table-format.ts';
import type { InputSpec, TargetSpec } from './dataset.ts';
import { expandPaths } from './files.ts';
import { readsImageFiles } from './images/image-folder.ts';
import { type Preprocessing, specsOf } from './preprocessing.ts';
import type { PreparedData } from './splits.ts';
import type { Warn } from './wording.ts';

export interface LoadedData extends PreparedData {
  input: InputSpec;
  target: TargetSpec;
  warnings: string[];
}

type Format = NonNullable<DataConfig['format']>;
type Loader = (recipe: Recipe, saved: Preprocessing | undefined, warn: Warn) => Promise<PreparedData>;

async function tableLoader(recipe: Recipe): Promise<Loader> {
  if (recipe.data.inputs) return (await import('./named/named-data.ts')).loadNamedInputs;
  if (!readsTextColumns(recipe)) return (await import('./tables/table-data.ts')).loadTables;
  if (recipe.task.type === 'language-model') return (await import('./text/document-data.ts')).loadDocuments;
  if (recipe.task.type === 'preference') return (await import('./text/preference-data.ts')).loadPreferences;
  return (await import('./text/labelled-text-data.ts')).loadLabelledText;
}

async function arrayLoader(): Promise<Loader> {
  return (await import('./arrays/array-data.ts')).loadArrays;
}

const LOADERS: Record<Format, (recipe: Recipe) => Promise<Loader>> = {
  csv: tableLoader,
  tsv: tableLoader,
  json: tableLoader,
  jsonl: tableLoader,
  parquet: tableLoader,
  npy: arrayLoader,
  idx: arrayLoader,
  images: async () => (await import('./images/image-data.ts')).loadImages,
  text: async () => (await import('./text/text-data.ts')).loadText,
};

async function loaderFor(format: Format, recipe: Recipe): Promise<Loader> {
  const { type } = recipe.task;
  if (type === 'gan') return (await import('./images/unlabelled-images.ts')).unlabelledLoader(format);
  if (type === 'contrastive') return (await import('./pair-data.ts')).loadPairs.bind(undefined, format);
  return LOADERS[format](recipe);
}

function detectFormat({ data, task }: Recipe): Format {
  if (data.reader) return 'jsonl';
  if (!Array.isArray(data.train)) return 'idx';
  const [file] = expandPaths(data.train, 'data.train');
  const name = file.toLowerCase().replace(/\.gz$/, '');
  const extension = extname(name);
  const tableFormat = tableFormatOf(file);
  if (tableFormat) return tableFormat;
  const isRunningText = task.type === 'language-model' && !readsTextColumns({ data, task });
  if (/\.np[yz]$/.test(name)) return 'npy';
  if (/(ubyte|\.idx\d?)$/.test(name)) return 'idx';
  if (isRunningText && ['.txt', '.text', '.md', ''].includes(extension)) return 'text';
  // Excel saves tab-separated tables as .txt.
  if (!isRunningText && extension === '.txt') return 'csv';
  throw new InputError(
    `${file}: its name does not tell its format. Set data.format to csv, tsv, json, jsonl, parquet, npy, idx, images or text.`,
  );
}

function checkTask(format: Format, { data, task }: Recipe, saved: Preprocessing | undefined): void {
  if (format === 'text' && task.type !== 'language-model') {
    throw new InputError(
      `Running text has no labels for ${task.type}. Use task: language-model, or change data.format.`,
    );
  }
  if (format !== 'text' && task.type === 'language-model' && !readsTextColumns({ data, task })) {
    throw new InputError(
      `A language model trains on running text, not ${format} data. Name a column in data.text, or set data.format to text.`,
    );
  }
  if ((format === 'npy' || format === 'idx') && (task.type === 'multi-label' || task.type === 'multi-task'))
    throw new InputError(
      `${task.type} reads its labels from a table's columns, not from arrays. Use a table.`,
    );
  const trainedFor =
    saved &&
    {
      class: 'classification',
      value: 'regression',
      'next-token': 'language-model',
      preference: 'preference',
      'multi-label': 'multi-label',
      heads: 'multi-task',
      embedding: 'contrastive',
      none: 'gan',
    }[saved.target.kind];
  if (trainedFor && trainedFor !== task.type) {
    throw new InputError(`The model was trained for ${trainedFor}, not ${task.type}. Change the task.`);
  }
}

/** Reads every split. A saved model's `preprocessing` is used as it is; otherwise one is fitted to the training split. */
export async function loadData(recipe: Recipe, preprocessing?: Preprocessing): Promise<LoadedData> {
  const format = readsImageFiles(recipe.data) ? 'images' : (recipe.data.format ?? detectFormat(recipe));
  checkTask(format, recipe, preprocessing);
  if (recipe.data.inputs && LOADERS[format] !== tableLoader)
    throw new InputError(
      `data.inputs names a table's columns, but data.train is ${format} data. Use a table.`,
    );
  const warnings = new Set<string>();
  const load = await loaderFor(format, recipe);
  const data = await load(recipe, preprocessing, (message) => warnings.add(message));
  return { ...data, ...specsOf(data.preprocessing), warnings: [...warnings] };
}

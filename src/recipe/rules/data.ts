import { didYouMean, quote } from '../diagnostic.ts';
import { readsLabels } from '../heads.ts';
import type { DataConfig, Recipe } from '../recipe.ts';
import { isBuiltInTokenizer } from '../sections/data.ts';
import { pretrainedFolders } from '../sections/model.ts';
import { tableFormatOf } from '../table-format.ts';
import { imageRules } from './images.ts';
import { type Rule, rule } from './rule.ts';

type DataKind = 'table' | 'arrays' | 'images' | 'text';

const KINDS: Record<NonNullable<DataConfig['format']>, DataKind> = {
  csv: 'table',
  tsv: 'table',
  json: 'table',
  jsonl: 'table',
  parquet: 'table',
  npy: 'arrays',
  idx: 'arrays',
  images: 'images',
  text: 'text',
};
export const KIND_NAMES: Record<DataKind, string> = {
  table: 'a table',
  arrays: 'in idx or NumPy format',
  images: 'images',
  text: 'plain text',
};

/** `text-columns` is a table whose text is read as tokens, and `image-column` one that lists image files. */
type Reading = DataKind | 'text-columns' | 'image-column' | 'inputs';
type DataUse = Pick<Recipe, 'data' | 'task' | 'model'>;

const TEXT_COLUMN_KEYS = ['text', 'prompt', 'completion', 'chosen', 'rejected'] as const;

const TABLES: Reading[] = ['table', 'text-columns', 'image-column', 'inputs'];
const PICTURES: Reading[] = ['arrays', 'images', 'image-column'];

/** Keys that only some readings use. */
const USED_BY: Partial<Record<keyof DataConfig, Reading[]>> = {
  columns: TABLES,
  features: ['table'],
  categorical: ['table'],
  date_order: ['table', 'inputs'],
  missing_label: TABLES,
  image: ['image-column'],
  pixels: PICTURES,
  augment: PICTURES,
  label: TABLES,
  delimiter: TABLES,
  decimal: TABLES,
  encoding: [...TABLES, 'text'],
  normalize: [...TABLES, 'arrays'],
  tokenizer: ['text', 'text-columns'],
  max_vocabulary: ['text', 'text-columns'],
  max_length: ['text', 'text-columns'],
  pack: ['text-columns'],
  group_by_length: ['text-columns', 'inputs'],
  ...Object.fromEntries(TEXT_COLUMN_KEYS.map((key) => [key, ['text-columns']])),
};

/** Keys that, with text columns, only some tasks use. */
const USED_FOR: Partial<Record<keyof DataConfig, Recipe['task']['type'][]>> = {
  label: ['classification', 'regression', 'multi-label', 'preference'],
  missing_label: ['classification', 'regression', 'multi-label', 'multi-task'],
  decimal: ['regression', 'multi-task'],
  normalize: ['regression', 'multi-task'],
  text: ['classification', 'regression', 'multi-label', 'multi-task', 'contrastive', 'language-model'],
  prompt: ['language-model', 'preference'],
  completion: ['language-model'],
  chosen: ['preference'],
  rejected: ['preference'],
  pack: ['language-model'],
};

export function readsTextColumns({ data, task }: Pick<Recipe, 'data' | 'task'>): boolean {
  return task.type === 'preference' || TEXT_COLUMN_KEYS.some((key) => data[key] !== undefined);
}

export function packsRows({ data, task }: Pick<Recipe, 'data' | 'task'>): boolean {
  return task.type === 'language-model' && (data.pack ?? data.completion === undefined);
}

/** What the recipe alone says of its data, without opening a file. */
export function evidentKind(data: DataConfig): DataKind | undefined {
  const { train, image, pixels, augment, inputs } = data;
  const format = data.reader ? 'jsonl' : data.format;
  if (inputs) return format ? KINDS[format] : (kindByName(train) ?? 'table');
  const kind = format ? KINDS[format] : (kindByName(train) ?? ((pixels ?? augment) && 'images'));
  return image !== undefined && (kind ?? 'table') === 'table' ? 'images' : kind;
}

function kindByName(train: DataConfig['train']): DataKind | undefined {
  if (!Array.isArray(train) || train.every((file) => /\.npz(\.gz)?$/i.test(file))) return 'arrays';
  return train.every(tableFormatOf) ? 'table' : undefined;
}

function readingOf(recipe: DataUse): { reading: Reading; reason: string } {
  const kind = evidentKind(recipe.data);
  const { type } = recipe.task;
  if (recipe.data.inputs) return { reading: 'inputs', reason: 'each of data.inputs has its own keys' };
  if (kind === 'images' && recipe.data.image !== undefined) {
    return { reading: 'image-column', reason: 'the table lists images (data.image)' };
  }
  if ((kind ?? 'table') === 'table' && readsTextColumns(recipe)) {
    return { reading: 'text-columns', reason: 'the model reads text columns' };
  }
  if (kind) return { reading: kind, reason: `the data is ${KIND_NAMES[kind]}` };
  return { reading: type === 'language-model' ? 'text' : 'table', reason: `the task is ${type}` };
}

export function idleTokenizerKeys({ data, model }: DataUse): Map<string, string> {
  const idle = new Map<string, string>();
  const hasOwnTokenizer = pretrainedFolders(model).length > 0 && isBuiltInTokenizer(data.tokenizer);
  if (hasOwnTokenizer) idle.set('tokenizer', 'it names a built-in one, as a pretrained model needs its own');
  if (hasOwnTokenizer || !isBuiltInTokenizer(data.tokenizer))
    idle.set('max_vocabulary', 'the tokenizer is a tokenizer.json');
  else if (data.tokenizer === 'bytes') idle.set('max_vocabulary', 'the tokenizer is bytes');
  return idle;
}

/** The keys of `data` that would have no effect, each with the reason. */
export function idleDataKeys(recipe: DataUse): Map<string, string> {
  const { data, task } = recipe;
  const { reading, reason } = readingOf(recipe);
  const idle = idleTokenizerKeys(recipe);
  if (data.format === 'json' || data.format === 'jsonl' || data.format === 'parquet') {
    idle.set('delimiter', `the format is ${data.format}`);
    if (data.format !== 'json') idle.set('columns', `the format is ${data.format}`);
    if (data.format === 'parquet') idle.set('encoding', 'the format is parquet');
  }
  for (const name of data.reader ? ['format', 'columns', 'delimiter', 'encoding'] : [])
    idle.set(name, 'a plugin reads the files (data.reader)');
  if (typeof data.validation !== 'number') idle.set('stratify', 'data.validation is not a fraction');
  if (task.type !== 'classification') idle.set('stratify', `the task is ${task.type}`);
  if (task.type === 'multi-task') idle.set('label', 'each of task.heads names its own');
  if (task.type === 'contrastive') idle.set('label', 'the task is contrastive');
  if (!data.shuffle) idle.set('group_by_length', 'data.shuffle is false');
  if (data.inputs && !Object.values(data.inputs).some(({ text }) => text))
    idle.set('group_by_length', 'no input is text');
  if (data.inputs && !Object.values(data.inputs).some(({ features }) => features))
    idle.set('date_order', 'no input is features');
  if (data.inputs && task.type === 'preference') idle.set('missing_label', 'the task is preference');
  if (!readsLabels(task)) idle.set('missing_label', `the task is ${task.type}`);
  if (packsRows(recipe)) idle.set('group_by_length', 'rows are packed (data.pack)');
  for (const [name, tasks] of Object.entries(USED_FOR)) {
    if (reading === 'text-columns' && !tasks.includes(task.type)) idle.set(name, `the task is ${task.type}`);
  }
  for (const [name, readings] of Object.entries(USED_BY)) {
    if (!readings.includes(reading)) idle.set(name, reason);
  }
  return idle;
}

export const dataRules: Rule[] = [
  ...imageRules,

  rule(['data', 'task', 'model'], (recipe, { refuse, isWritten }) => {
    for (const [name, reason] of idleDataKeys(recipe)) {
      if (isWritten(`data.${name}`))
        refuse(`data.${name}`, `data.${name} has no effect when ${reason}. Remove it.`);
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type !== 'language-model') return;
    if (data.text && (data.prompt ?? data.completion)) {
      refuse(
        'data.text',
        'A language model reads data.text, or data.prompt with data.completion. Remove one.',
      );
    } else if ((data.prompt === undefined) !== (data.completion === undefined)) {
      refuse(
        ['data.prompt', 'data.completion'],
        'data.prompt and data.completion go together. Name both, or use data.text.',
      );
    } else if (data.text?.length === 2) {
      refuse(
        'data.text',
        'A language model reads one text column. For two, use data.prompt and data.completion.',
      );
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type !== 'preference' || data.label === undefined) return;
    const { length } = [data.label].flat();
    if (length !== task.heads.length) {
      refuse(
        'data.label',
        `data.label needs one column for each of task.heads (${task.heads.length}), and names ${length}.`,
      );
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    const isArrays = evidentKind(data) === 'arrays';
    // With no labels, one file is enough.
    if (isArrays && !readsLabels(task)) return;
    for (const split of ['train', 'validation', 'test'] as const) {
      const source = data[split];
      if (typeof source !== 'object') continue;
      const isArchive =
        Array.isArray(source) &&
        (data.format === 'npy' || (!data.format && !data.reader && kindByName(source) === 'arrays'));
      if (Array.isArray(source) !== isArrays || isArchive) continue;
      const form = isArrays
        ? '{images: PATH, labels: PATH}, since the data is'
        : 'a path or a list, since the data is not';
      refuse(`data.${split}`, `data.${split} must be ${form} ${KIND_NAMES.arrays}.`);
    }
  }),

  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (task.type === 'classification' && Array.isArray(data.label) && data.label.length > 1) {
      refuse('data.label', 'Classification predicts one column. Name one label, or set task: regression.');
    }
  }),

  rule(['data'], ({ data }, { refuse }) => {
    const { columns, features, categorical = [] } = data;
    const labels = [data.label ?? []].flat();
    for (const [at, name] of (features ?? []).entries()) {
      if (labels.includes(name))
        refuse(`data.features.${at}`, `${quote(name)} is the label, so it cannot be a feature too.`);
    }
    for (const [at, name] of categorical.entries()) {
      if (features && !features.includes(name) && !labels.includes(name)) {
        refuse(
          `data.categorical.${at}`,
          `${quote(name)} is not in data.features.${didYouMean(name, features)}`,
        );
      }
    }
    const textKeys = Object.fromEntries(TEXT_COLUMN_KEYS.map((key) => [key, [data[key] ?? []].flat()]));
    const roles = new Map(labels.map((name) => [name, 'label']));
    for (const [key, names] of Object.entries(textKeys)) {
      for (const name of names) {
        if (roles.has(name))
          refuse(`data.${key}`, `${quote(name)} is data.${roles.get(name)} already. Name another column.`);
        roles.set(name, key);
      }
    }
    if (!columns) return;
    for (const [key, names] of Object.entries({
      label: labels,
      features: features ?? [],
      categorical,
      ...textKeys,
    })) {
      for (const [at, name] of names.entries()) {
        if (!columns.includes(name))
          refuse(`data.${key}.${at}`, `${quote(name)} is not in data.columns.${didYouMean(name, columns)}`);
      }
    }
  }),

  rule(['mode', 'data'], ({ mode, data }, { refuse }) => {
    if (mode === 'test' && data.test === undefined && data.validation === undefined) {
      refuse('mode', 'mode: test has nothing to evaluate. Add data.test or data.validation.');
    }
  }),
];

/** Inputs and labels in idx, .npy or .npz files. */
import { InputError } from '../../common/errors.ts';
import type { DataSource, Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import { encodeClasses, fitClasses, type Labels } from '../labels.ts';
import type { Preprocessing, TargetEncoding } from '../preprocessing.ts';
import { type PreparedData, readSplits } from '../splits.ts';
import { fitScale } from '../statistics.ts';
import { countOf, type Warn } from '../wording.ts';
import { columnDataset } from './array-batches.ts';
import { type ArrayFiles, findArrays } from './array-file.ts';
import { arrayInputs, fitArrayInputs } from './array-inputs.ts';
import type { ArrayRole } from './array-names.ts';
import { classLabels, type LabelShard, readLabels, valueLabels } from './array-targets.ts';
import { placeInShards, type Shard } from './shards.ts';
import { type StoredArray, storeArray } from './stored-array.ts';

interface ArrayPair {
  inputs: StoredArray;
  labels: LabelShard[];
}

function findPair(source: DataSource, key: string): [inputs: ArrayFiles, labels: ArrayFiles] {
  const split = key.slice('data.'.length) as ArrayRole['split'];
  const [inputs, labels] = (['inputs', 'labels'] as const).map((part) =>
    Array.isArray(source)
      ? findArrays(source, key, { part, split })
      : findArrays(source[part] as string, `${key}.${part}`, { part, split }),
  );
  const lone = Array.isArray(source) && inputs.files.find((file) => !/\.npz(\.gz)?$/i.test(file));
  if (lone) {
    throw new InputError(
      `${lone}: inputs and labels come as two files, or in one .npz. Write ${key} as {inputs: PATH, labels: PATH}.`,
    );
  }
  return [inputs, labels];
}

function asOne(shards: Shard[]): Shard {
  const others = shards.length > 1 ? ` with ${countOf(shards.length - 1, 'other file')}` : '';
  return { place: shards[0].place + others, size: shards.reduce((sum, { size }) => sum + size, 0) };
}

/** Shards that come in pairs must match pair by pair: equal totals could hide a wrong order. */
function checkPair(inputs: Shard[], labels: Shard[], key: string): void {
  const [rows, names] =
    inputs.length === labels.length ? [inputs, labels] : [[asOne(inputs)], [asOne(labels)]];
  for (const [at, { place, size }] of names.entries()) {
    if (place === rows[at].place) {
      throw new InputError(
        `${place}: is both the inputs and the labels. Write ${key} as {inputs: PATH, labels: PATH}.`,
      );
    }
    if (size === rows[at].size) continue;
    throw new InputError(
      `${place}: has ${size} labels, but ${rows[at].place} has ${rows[at].size} rows. ` +
        `Check that the files of ${key} belong together.`,
    );
  }
}

async function readPair(source: DataSource, key: string, warn: Warn): Promise<ArrayPair> {
  const [inputFiles, labelFiles] = findPair(source, key);
  const labels = await readLabels(labelFiles, Array.isArray(source) ? key : `${key}.labels`);
  const inputs = await storeArray(inputFiles, warn);
  checkPair(inputs.shards, labels, key);
  return { inputs, labels };
}

function fitValues(labels: LabelShard[], rows: Uint32Array, { data }: Recipe): TargetEncoding {
  const size = labels[0].width;
  const scale = data.normalize && { scale: fitScale(valueLabels(labels, size), size, rows) };
  return { kind: 'value', columns: [], size, ...scale };
}

export async function loadArrays(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data, task } = recipe;
  const { train, validation, test } = await readSplits(data, (source, key) => readPair(source, key, warn));
  const classes = task.type === 'classification' ? classLabels(train.labels) : undefined;
  const split = splitRows(train.inputs.column.size, recipe, classes?.names);
  const preprocessing = saved ?? {
    input: fitArrayInputs(train.inputs, split.kept, data, warn),
    target: classes
      ? { kind: 'class', columns: [], classes: fitClasses(classes, warn) }
      : fitValues(train.labels, split.kept, recipe),
  };
  const { input, target } = preprocessing;
  if (
    (input.kind !== 'image' && input.kind !== 'vector') ||
    (target.kind !== 'class' && target.kind !== 'value')
  ) {
    throw new InputError(`The model was trained on ${input.kind} data, not arrays. Check data.format.`);
  }
  const encode = ({ inputs, labels }: ArrayPair, known?: Labels): Dataset =>
    columnDataset(
      arrayInputs(inputs, input, data.augment),
      target.kind === 'class'
        ? encodeClasses(known ?? classLabels(labels), target.classes)
        : new Float32Array(valueLabels(labels, target.size)),
      (row) => placeInShards(inputs.shards, row),
    );
  return {
    preprocessing,
    ...applySplit(encode(train, classes), split),
    ...(validation && { validation: encode(validation) }),
    test: test && encode(test),
  };
}

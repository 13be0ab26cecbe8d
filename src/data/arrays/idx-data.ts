import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import type { DataSource, Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { expandPaths } from '../files.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import { encodeClasses, fitClasses, type Labels } from '../labels.ts';
import type { Preprocessing, TargetEncoding } from '../preprocessing.ts';
import { rowDataset, type TargetRows } from '../rows.ts';
import { allInOrder, type PreparedData, readSplits } from '../splits.ts';
import { fitScale } from '../statistics.ts';
import type { Warn } from '../wording.ts';
import { type IdxFile, readIdx } from './idx-file.ts';
import { fitIdxInputs, idxInputs } from './idx-inputs.ts';

interface IdxPair {
  inputs: IdxFile;
  labels: IdxFile;
}

async function readOne(pattern: string, key: string): Promise<IdxFile> {
  const files = expandPaths(pattern, key);
  if (files.length > 1) throw new InputError(`${key} matches ${files.length} files. Name one idx file.`);
  return readIdx(files[0]);
}

async function readPair(source: DataSource, key: string): Promise<IdxPair> {
  if (Array.isArray(source)) {
    throw new InputError(`${key}: idx data comes as two files. Write {images: PATH, labels: PATH}.`);
  }
  const [inputs, labels] = await allInOrder([
    readOne(source.inputs, `${key}.inputs`),
    readOne(source.labels, `${key}.labels`),
  ]);
  if (labels.shape.length > 2) {
    throw new InputError(
      `${labels.file}: has ${labels.shape.length} dimensions, as images do. Check ${key}.labels.`,
    );
  }
  if (inputs.shape[0] !== labels.shape[0]) {
    throw new InputError(
      `${labels.file}: has ${labels.shape[0]} labels, but ${inputs.file} has ${inputs.shape[0]} rows. ` +
        `Check that the files of ${key} belong together.`,
    );
  }
  return { inputs, labels };
}

function labelWidth({ shape }: IdxFile): number {
  return elementCount(shape.slice(1));
}

function classLabels(labels: IdxFile): Labels {
  if (labelWidth(labels) !== 1 || !labels.values.every(Number.isInteger)) {
    throw new InputError(
      `${labels.file}: class labels are one whole number a row. For values, use task: regression.`,
    );
  }
  return { names: Array.from(labels.values, String), placeOf: (row) => `${labels.file}: row ${row + 1}` };
}

function fitTarget(labels: IdxFile, rows: Uint32Array, recipe: Recipe, warn: Warn): TargetEncoding {
  if (recipe.task.type === 'classification') {
    return { kind: 'class', columns: [], classes: fitClasses(classLabels(labels), warn) };
  }
  const size = labelWidth(labels);
  return {
    kind: 'value',
    columns: [],
    size,
    ...(recipe.data.normalize && { scale: fitScale(labels.values, size, rows) }),
  };
}

function encodeTargets(labels: IdxFile, target: TargetEncoding): TargetRows {
  if (target.kind === 'class') return encodeClasses(classLabels(labels), target.classes);
  if (target.kind === 'value' && target.size !== labelWidth(labels)) {
    throw new InputError(
      `${labels.file}: has ${labelWidth(labels)} values a row, but the training data has ${target.size}.`,
    );
  }
  return new Float32Array(labels.values);
}

export async function loadIdx(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { train, validation, test } = await readSplits(recipe.data, readPair);
  const split = splitRows(train.inputs.shape[0], recipe);
  const preprocessing = saved ?? {
    input: fitIdxInputs(train.inputs, split.kept, recipe.data.normalize),
    target: fitTarget(train.labels, split.kept, recipe, warn),
  };
  const { input, target } = preprocessing;
  if (input.kind !== 'image' && input.kind !== 'vector') {
    throw new InputError(`The model was trained on ${input.kind} data, not idx files. Check data.format.`);
  }
  const encode = ({ inputs, labels }: IdxPair): Dataset =>
    rowDataset(idxInputs(inputs, input), encodeTargets(labels, target));
  return {
    preprocessing,
    ...applySplit(encode(train), split),
    ...(validation && { validation: encode(validation) }),
    test: test && encode(test),
  };
}

/** Images without their labels, from any of the formats that hold images. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, DataSource, Recipe } from '../../recipe/recipe.ts';
import { type ColumnInputs, columnDataset } from '../arrays/array-batches.ts';
import { findArrays } from '../arrays/array-file.ts';
import { arrayInputs, fitArrayInputs } from '../arrays/array-inputs.ts';
import type { ArrayRole } from '../arrays/array-names.ts';
import { placeInShards } from '../arrays/shards.ts';
import { storeArray } from '../arrays/stored-array.ts';
import type { Dataset } from '../dataset.ts';
import { filesOf } from '../files.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import type { ImageEncoding, Preprocessing } from '../preprocessing.ts';
import { type PreparedData, readSplits, type Splits } from '../splits.ts';
import { layoutOf } from '../tables/table-splits.ts';
import type { Warn } from '../wording.ts';
import { fitInput } from './image-data.ts';
import { listImages } from './image-folder.ts';
import { forImageFiles, storeImages } from './image-store.ts';
import { readListedImages } from './image-table.ts';
import type { StoredImages } from './stored-images.ts';

type Loader = (recipe: Recipe, saved: Preprocessing | undefined, warn: Warn) => Promise<PreparedData>;

/** One split, however it is stored. */
interface Images {
  size: number;
  fit(rows: Uint32Array): Promise<ImageEncoding>;
  inputs(encoding: ImageEncoding): Promise<ColumnInputs>;
  originOf(row: number): string;
}

type Reader = (recipe: Recipe, source: DataSource, key: string, warn: Warn) => Promise<Images>;

const readArray: Reader = async ({ data, task }, source, key, warn) => {
  const role = { part: 'inputs', split: key.slice('data.'.length) } as ArrayRole;
  const files = Array.isArray(source)
    ? findArrays(source, key, role)
    : findArrays(source.inputs, `${key}.inputs`, role);
  const array = await storeArray(files, warn);
  return {
    size: array.column.size,
    async fit(rows): Promise<ImageEncoding> {
      const encoding = fitArrayInputs(array, rows, data, warn);
      if (encoding.kind === 'image') return encoding;
      throw new InputError(
        `${array.shards[0].place}: each row is ${array.rowShape[0]} features, and the ${task.type} task needs images. Save the array as [rows, height, width].`,
      );
    },
    inputs: async (encoding) => arrayInputs(array, encoding, data.augment),
    originOf: (row) => placeInShards(array.shards, row),
  };
};

/** Every image under the folders, at any depth, or those that the tables list. */
async function listUnlabelled(
  data: DataConfig,
  source: DataSource,
  key: string,
  warn: Warn,
): Promise<string[]> {
  const paths = filesOf(source, key);
  if (data.image === undefined) return listImages(paths, warn);
  return readListedImages(paths, { layout: layoutOf(data), column: data.image }, warn);
}

const readFiles: Reader = async (recipe, source, key, warn) => {
  const { pixels: { size, channels, fit = 'cover', layout } = {}, augment } = recipe.data;
  if (layout) throw new InputError('data.pixels.layout has no effect on image files. Remove it.');
  const files = await listUnlabelled(recipe.data, source, key, warn);
  let fitted: StoredImages | undefined;
  return {
    size: files.length,
    async fit(rows): Promise<ImageEncoding> {
      fitted = await storeImages(files, { size, channels, fit }, warn);
      return fitInput(fitted, rows, recipe);
    },
    async inputs(input): Promise<ColumnInputs> {
      const { decoding, encoding } = forImageFiles(input);
      return { ...(fitted ?? (await storeImages(files, decoding, warn))), encoding, augment };
    },
    originOf: (row) => files[row],
  };
};

async function encodeSplits(
  { train, validation, test }: Splits<Images>,
  recipe: Recipe,
  saved: Preprocessing | undefined,
): Promise<PreparedData> {
  const split = splitRows(train.size, recipe);
  const input = saved ? (saved.input as ImageEncoding) : await train.fit(split.kept);
  const encode = async (images: Images): Promise<Dataset> =>
    columnDataset(await images.inputs(input), new Float32Array(0), images.originOf);
  return {
    preprocessing: { input, target: { kind: 'none' } },
    ...applySplit(await encode(train), split),
    ...(validation && { validation: await encode(validation) }),
    test: test && (await encode(test)),
  };
}

export function unlabelledLoader(format: NonNullable<DataConfig['format']>): Loader {
  return async (recipe, saved, warn) => {
    if (format !== 'images' && format !== 'idx' && format !== 'npy') {
      throw new InputError(
        `The ${recipe.task.type} task learns from images, not ${format} data. If a column lists image files, name it in data.image.`,
      );
    }
    const read = format === 'images' ? readFiles : readArray;
    const splits = await readSplits(recipe.data, (source, key) => read(recipe, source, key, warn));
    return encodeSplits(splits, recipe, saved);
  };
}

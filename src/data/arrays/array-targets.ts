/** Arrays of labels as classes or values. They are held in memory. */

import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import { joinArrays } from '../join-arrays.ts';
import type { Labels } from '../labels.ts';
import { type ArrayFiles, withArray } from './array-file.ts';
import { bodyBytes } from './array-header.ts';
import { type ElementType, isElementName, namesOf, numbersOf } from './element-types.ts';
import { placeInShards, type Shard } from './shards.ts';
import { checkFinite } from './stored-array.ts';

const MAX_LABEL_BYTES = 2 ** 28;

export interface LabelShard extends Shard {
  width: number;
  type: ElementType;
  bytes: Buffer;
}

export async function readLabels({ files, wanted }: ArrayFiles, key: string): Promise<LabelShard[]> {
  const shards: LabelShard[] = [];
  for (const file of files) {
    await withArray(file, wanted, async (array) => {
      const { place, shape, type } = array;
      if (shape.length > 2)
        throw new InputError(`${place}: has ${shape.length} dimensions, as images do. Check ${key}.`);
      if (bodyBytes(array) > MAX_LABEL_BYTES) {
        throw new InputError(
          `${place}: over the limit of 256 MiB for an array of labels. Check ${key}, or cut it into shards.`,
        );
      }
      const pieces: Buffer[] = [];
      for await (const piece of array.pieces) pieces.push(piece);
      shards.push({
        place,
        size: shape[0],
        width: elementCount(shape.slice(1)),
        type,
        bytes: Buffer.concat(pieces),
      });
    });
  }
  return shards;
}

function notClasses(shard: LabelShard, row: number): InputError {
  return new InputError(
    `${placeInShards([shard], row)}: a class label is a whole number, a name or a one-hot row. For values, use task: regression.`,
  );
}

function oneHotNames(shard: LabelShard): string[] {
  const { bytes, type, size, width } = shard;
  if (!isElementName(type.name)) throw notClasses(shard, 0);
  const values = numbersOf(bytes, type);
  return Array.from({ length: size }, (_, row) => {
    const marks = values.subarray(row * width, (row + 1) * width);
    const hot = marks.indexOf(1);
    if (hot < 0 || marks.some((mark, at) => mark !== 0 && at !== hot)) throw notClasses(shard, row);
    return String(hot);
  });
}

function classNames(shard: LabelShard): string[] {
  if (shard.width > 1) return oneHotNames(shard);
  const { bytes, type } = shard;
  const broken = type.name.startsWith('float')
    ? numbersOf(bytes, type).findIndex((value) => !Number.isInteger(value))
    : -1;
  if (broken >= 0) throw notClasses(shard, broken);
  const names = namesOf(bytes, type);
  if (!names.includes('')) return names;
  throw new InputError(
    `${placeInShards([shard], names.indexOf(''))}: the label is empty. Fill it in, or remove the row.`,
  );
}

export function classLabels(shards: LabelShard[]): Labels {
  return {
    names: ([] as string[]).concat(...shards.map(classNames)),
    placeOf: (row) => placeInShards(shards, row),
  };
}

/** `[rows, width]` */
export function valueLabels(shards: LabelShard[], width: number): Float64Array {
  const parts = shards.map((shard) => {
    const { place, type } = shard;
    if (!isElementName(type.name)) {
      throw new InputError(
        `${place}: holds text. Save numbers or, to predict classes, use task: classification.`,
      );
    }
    if (shard.width !== width) {
      throw new InputError(`${place}: has ${shard.width} values a row, but the training data has ${width}.`);
    }
    const part = numbersOf(shard.bytes, type);
    checkFinite(part, width, (row) => placeInShards([shard], row));
    return part;
  });
  return joinArrays(parts, Float64Array);
}

/** The shards of an array of inputs as one column. A lone plain file is read where it lies; the rest are converted once. */
import { openSync } from 'node:fs';
import { endianness } from 'node:os';
import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import { BLOCK_BYTES } from '../files.ts';
import { heldIfSmall } from '../store/bytes.ts';
import { Column, type NumberType } from '../store/column.ts';
import { convertOnce } from '../store/store.ts';
import type { ColumnWriter, StoreWriter } from '../store/writer.ts';
import type { Warn } from '../wording.ts';
import { type ArrayFiles, type OpenArray, withArray } from './array-file.ts';
import { type ArrayHeader, bodyBytes } from './array-header.ts';
import { type ElementName, type Elements, isElementName, numbersOf } from './element-types.ts';
import { placeInShards, type Shard } from './shards.ts';

/** The narrowest column that holds each type's values. */
const COLUMN_TYPES: Record<ElementName, NumberType> = {
  bool: 'uint8',
  uint8: 'uint8',
  int8: 'float32',
  uint16: 'uint16',
  int16: 'float32',
  uint32: 'uint32',
  int32: 'int32',
  uint64: 'float64',
  int64: 'float64',
  float16: 'float32',
  float32: 'float32',
  float64: 'float64',
};

interface Description {
  format: ArrayHeader['format'];
  elementType: ElementName;
  rowShape: number[];
  shards: Shard[];
}

export interface StoredArray extends Description {
  column: Column;
}

function describe({ place, format, type, shape: [size, ...rowShape] }: OpenArray): Description {
  if (rowShape.length === 0) {
    throw new InputError(
      `${place}: has one dimension, as labels do. Inputs have 2 to 4. Are the two files swapped? For a single feature, save array[:, None].`,
    );
  }
  if (!isElementName(type.name)) {
    throw new InputError(`${place}: holds text, and inputs are numbers. Save numbers, or use a table.`);
  }
  return { format, elementType: type.name, rowShape, shards: [{ place, size }] };
}

function inPlace(file: string, array: OpenArray): StoredArray | undefined {
  const description = describe(array);
  const type = COLUMN_TYPES[description.elementType];
  const isSwapped = array.type.bytes > 1 && array.type.isBigEndian !== (endianness() === 'BE');
  if (!array.isPlain || isSwapped || type !== description.elementType) return undefined;
  const bytes = {
    descriptor: openSync(file, 'r'),
    offset: array.start,
    byteLength: bodyBytes(array),
    path: file,
  };
  const layout = { width: elementCount(description.rowShape) };
  return {
    ...description,
    column: new Column({ type, size: array.shape[0], layout, values: heldIfSmall(bytes) }),
  };
}

function joined(whole: Description, shard: Description): Description {
  const [expected, found] = [whole, shard].map(
    ({ rowShape, elementType }) => `${rowShape.join('×')} ${elementType}`,
  );
  if (found === expected) return { ...whole, shards: [...whole.shards, ...shard.shards] };
  throw new InputError(
    `${shard.shards[0].place}: each row is ${found}, but in ${whole.shards[0].place} it is ${expected}. Save the shards alike.`,
  );
}

async function copyShards({ files, wanted }: ArrayFiles, store: StoreWriter): Promise<Description> {
  let whole: Description | undefined;
  let writer: ColumnWriter | undefined;
  for (const file of files) {
    await withArray(file, wanted, async (array) => {
      whole = whole ? joined(whole, describe(array)) : describe(array);
      writer ??= store.column('rows', COLUMN_TYPES[whole.elementType], elementCount(whole.rowShape));
      for await (const piece of array.pieces) writer.append(numbersOf(piece, array.type));
    });
  }
  return whole as Description;
}

async function converted(arrays: ArrayFiles, warn: Warn): Promise<StoredArray> {
  const { files, wanted } = arrays;
  const { meta, column } = await convertOnce(
    {
      files,
      settings: ['array', 1, wanted],
      async build(store) {
        // The same content may come back under other paths, so only what follows the path is kept.
        const whole = await copyShards(arrays, store);
        const shards = whole.shards.map(({ place, size }, at) => ({
          place: place.slice(files[at].length),
          size,
        }));
        return { ...whole, shards };
      },
    },
    warn,
  );
  const shards = meta.shards.map(({ place, size }, at) => ({ place: files[at] + place, size }));
  return { ...meta, shards, column: column('rows') };
}

/** Refuses NaN, and what fp32 cannot hold. */
export function checkFinite(values: Elements, width: number, placeOf: (row: number) => string): void {
  for (let at = 0; at < values.length; at++) {
    if (Number.isFinite(Math.fround(values[at]))) continue;
    throw new InputError(
      `${placeOf(Math.floor(at / width))} holds ${values[at]}. Replace it with a finite fp32 number.`,
    );
  }
}

function checkColumn({ column, rowShape, shards }: StoredArray): void {
  const width = elementCount(rowShape);
  const step = Math.ceil(BLOCK_BYTES / width);
  for (let first = 0; first < column.size; first += step) {
    const values = column.range(first, Math.min(first + step, column.size));
    checkFinite(values, width, (row) => placeInShards(shards, first + row));
  }
}

export async function storeArray(arrays: ArrayFiles, warn: Warn): Promise<StoredArray> {
  const [file, ...others] = arrays.files;
  const mayBePlain = others.length === 0 && !/\.(npz|gz)$/i.test(file);
  const plain = mayBePlain
    ? await withArray(file, arrays.wanted, async (array) => inPlace(file, array))
    : undefined;
  const array = plain ?? (await converted(arrays, warn));
  if (array.elementType.startsWith('float')) checkColumn(array);
  return array;
}

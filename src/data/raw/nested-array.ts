/** Nested lists of numbers, as NumPy's `tolist` writes them, read as the one row of an array. */
import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import type { ElementName } from '../arrays/element-types.ts';
import type { StoredArray } from '../arrays/stored-array.ts';
import { Column } from '../store/column.ts';
import { countOf } from '../wording.ts';

const MOST_AXES = 3;

interface Allowed {
  has(value: number): boolean;
  /** Completes "must be ...". */
  expected: string;
}

/** JSON has one type of number, so only their values can show that pixels of 0..1 came where 0..255 is due. */
function allowedIn(type: string): Allowed {
  const [, isUnsigned, bits] = /^(u?)int(\d+)$/.exec(type === 'bool' ? 'uint1' : type) ?? [];
  if (!bits)
    return { has: (value) => Number.isFinite(Math.fround(value)), expected: 'a number that fits fp32' };
  const least = isUnsigned ? 0 : -(2 ** (Number(bits) - 1));
  const most = least + 2 ** Number(bits) - 1;
  return {
    has: (value) => Number.isInteger(value) && value >= least && value <= most,
    expected: `a whole number from ${least} to ${most}, as in the training data`,
  };
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** Going by the first item of each list. */
function shapeOf(lists: unknown, place: string): number[] {
  const shape: number[] = [];
  for (let item = lists; isList(item) && shape.length <= MOST_AXES; item = item[0]) shape.push(item.length);
  if (shape.length > 0 && shape.length <= MOST_AXES && !shape.includes(0)) return shape;
  throw new InputError(`${place}: must be a list of numbers, or such lists nested up to ${MOST_AXES} deep.`);
}

/** Grows as it is checked: the first items alone may promise any number. */
function flatten(lists: unknown, shape: number[], allowed: Allowed, place: string): number[] {
  const numbers: number[] = [];
  function add(list: unknown, axis: number, path: string): void {
    if (!isList(list) || list.length !== shape[axis])
      throw new InputError(
        `${path}: must be a list of ${countOf(shape[axis], 'item')}, as the first one is.`,
      );
    for (let at = 0; at < list.length; at++) {
      const item = list[at];
      if (axis + 1 < shape.length) add(item, axis + 1, `${path}[${at}]`);
      else if (typeof item === 'number' && allowed.has(item)) numbers.push(item);
      else throw new InputError(`${path}[${at}]: must be ${allowed.expected}.`);
    }
  }
  add(lists, 0, place);
  return numbers;
}

/** `elementType` is that of the training data. */
export function nestedArray(lists: unknown, elementType: string, place: string): StoredArray {
  const rowShape = shapeOf(lists, place);
  const numbers = flatten(lists, rowShape, allowedIn(elementType), place);
  const values = new SharedArrayBuffer(numbers.length * Float64Array.BYTES_PER_ELEMENT);
  new Float64Array(values).set(numbers);
  return {
    format: 'npy',
    elementType: elementType as ElementName,
    rowShape,
    shards: [{ place, size: 1 }],
    column: new Column({ type: 'float64', size: 1, values, layout: { width: elementCount(rowShape) } }),
  };
}

/** Numbered rows of one type of number, read in any order. */
import { type Bytes, type FileBytes, readInto } from './bytes.ts';

export interface NumberArrays {
  uint8: Uint8Array;
  uint16: Uint16Array;
  int32: Int32Array;
  uint32: Uint32Array;
  float32: Float32Array;
  float64: Float64Array;
}

export type NumberType = keyof NumberArrays;

interface ArrayClass<Values> {
  new (length: number): Values;
  new (buffer: ArrayBufferLike): Values;
  readonly BYTES_PER_ELEMENT: number;
}

export const ARRAY_CLASSES: { [Type in NumberType]: ArrayClass<NumberArrays[Type]> } = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** All that a column is made of. It can be posted to another thread. */
export interface ColumnSource<Type extends NumberType = NumberType, Content = Bytes> {
  type: Type;
  size: number;
  values: Content;
  /** The numbers in every row; or, where rows differ, the `size + 1` places in `values` that bound them. */
  layout: { width: number } | { edges: Content };
}

const CACHE_LINE = 64;

/** Reads a number from each cache line of the rows. These reads overlap, where copying would wait for each row in turn. */
function touch(values: NumberArrays[NumberType], rows: Uint32Array, width: number): number {
  const step = CACHE_LINE / values.BYTES_PER_ELEMENT;
  let sum = 0;
  for (let column = 0; column < width; column += step) {
    for (let at = 0; at < rows.length; at++) sum += values[rows[at] * width + column];
  }
  return sum;
}

class Numbers<Type extends NumberType> {
  /** Kept only so that the reads are not optimised away. */
  touched = 0;
  readonly #class: ArrayClass<NumberArrays[Type]>;
  readonly #bytes: Bytes;
  readonly #held: NumberArrays[Type] | undefined;

  constructor(type: Type, bytes: Bytes) {
    this.#class = ARRAY_CLASSES[type];
    this.#bytes = bytes;
    this.#held = bytes instanceof SharedArrayBuffer ? new this.#class(bytes) : undefined;
  }

  at(place: number): number {
    return this.#held ? this.#held[place] : this.between(place, place + 1)[0];
  }

  between(start: number, end: number): NumberArrays[Type] {
    if (this.#held) return this.#held.subarray(start, end) as NumberArrays[Type];
    const values = new this.#class(end - start);
    readInto(this.#bytes as FileBytes, start * values.BYTES_PER_ELEMENT, values);
    return values;
  }

  gather(rows: Uint32Array, width: number, into: NumberArrays[Type]): void {
    const held = this.#held;
    const rowBytes = width * into.BYTES_PER_ELEMENT;
    if (held) this.touched += touch(held, rows, width);
    for (let at = 0; at < rows.length; at++) {
      const start = rows[at] * width;
      if (!held) readInto(this.#bytes as FileBytes, rows[at] * rowBytes, into, at * rowBytes, rowBytes);
      // Making a view costs about as much as copying this many numbers.
      else if (width > 32) into.set(held.subarray(start, start + width), at * width);
      else for (let column = 0; column < width; column++) into[at * width + column] = held[start + column];
    }
  }
}

export class Column<Type extends NumberType = NumberType> {
  readonly source: ColumnSource<Type>;
  readonly size: number;
  readonly #values: Numbers<Type>;
  readonly #startOf: (row: number) => number;

  constructor(source: ColumnSource<Type>) {
    const { type, size, values, layout } = source;
    this.source = source;
    this.size = size;
    this.#values = new Numbers(type, values);
    if ('width' in layout) {
      this.#startOf = (row): number => row * layout.width;
    } else {
      const edges = new Numbers('float64', layout.edges);
      this.#startOf = (row): number => edges.at(row);
    }
  }

  /** Whether a read may have to wait for a disk. */
  get isOnDisk(): boolean {
    return !(this.source.values instanceof SharedArrayBuffer);
  }

  lengthOf(row: number): number {
    return this.#startOf(row + 1) - this.#startOf(row);
  }

  /** The numbers of rows `[first, end)`, end to end. They may be the column's own memory: do not change them. */
  range(first: number, end: number): NumberArrays[Type] {
    return this.#values.between(this.#startOf(first), this.#startOf(end));
  }

  row(row: number): NumberArrays[Type] {
    return this.range(row, row + 1);
  }

  /** A copy of rows of one width, `[rows, width]`. */
  gather(rows: Uint32Array, into?: NumberArrays[Type]): NumberArrays[Type] {
    const { type, layout } = this.source;
    if (!('width' in layout)) throw new Error('Only rows of one width can be gathered.');
    const values = into ?? new ARRAY_CLASSES[type](rows.length * layout.width);
    this.#values.gather(rows, layout.width, values);
    return values;
  }
}

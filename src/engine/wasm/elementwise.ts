/** The loops that move or scale elements. */
import { type RandomKey, randomBits } from '../../common/random.ts';
import { convert } from '../convert.ts';
import type { Loops } from '../host/routines.ts';
import { inFp32, inFp32Tiles } from './fp32.ts';
import { copy, matrix, transposed } from './matrix.ts';

export function keyOf(sampleKeys: Uint32Array, sample: number): RandomKey {
  return [sampleKeys[2 * sample], sampleKeys[2 * sample + 1]];
}

/** Drops each value with probability `rate`, by its place, and scales up the rest. */
export function drop(key: RandomKey, rate: number, from: Float32Array, to: Float32Array): void {
  const threshold = Math.floor(rate * 2 ** 32);
  const scale = 1 / (1 - rate);
  for (let i = 0; i < from.length; i++) to[i] = from[i] * scale * +(randomBits(key, i) >= threshold);
}

type Names =
  | 'scalePixels'
  | 'transpose'
  | 'dropout'
  | 'multiply'
  | 'rotate'
  | 'gatherRows'
  | 'scatterRows'
  | 'copyColumns';

export const elementwiseLoops: Pick<Loops, Names> = {
  scalePixels(bytes, y) {
    for (let i = 0; i < y.length; i++) y[i] = bytes[i] / 255;
  },

  transpose(x, y, rows, columns) {
    inFp32(({ read, write }) => {
      const [from, to] = [read(x), write(y)];
      for (let start = 0; start < from.length; start += rows * columns)
        copy(
          matrix(from.subarray(start), rows, columns),
          transposed(matrix(to.subarray(start), columns, rows)),
        );
    });
  },

  dropout(x, y, starts, width, sampleKeys, rate) {
    inFp32(({ read, update }) => {
      const [from, to] = [read(x), update(y)];
      for (let sample = 0; sample < starts.length - 1; sample++) {
        const [start, end] = [starts[sample] * width, starts[sample + 1] * width];
        drop(keyOf(sampleKeys, sample), rate, from.subarray(start, end), to.subarray(start, end));
      }
    });
  },

  multiply(a, b, result) {
    inFp32Tiles(result.length, ({ read, write }) => {
      const [left, right, product] = [read(a), read(b), write(result)];
      for (let i = 0; i < product.length; i++) product[i] = left[i] * right[i];
    });
  },

  rotate(x, angles, headSize, direction, y) {
    inFp32(({ read, write }) => {
      const [from, to] = [read(x), write(y)];
      const width = from.length / (angles.length / headSize);
      const half = headSize >> 1;
      for (let head = 0; head < from.length; head += headSize) {
        const row = Math.floor(head / width) * headSize;
        for (let i = 0; i < half; i++) {
          const cosine = angles[row + i];
          const sine = angles[row + half + i] * direction;
          const first = from[head + i];
          const second = from[head + half + i];
          to[head + i] = first * cosine - second * sine;
          to[head + half + i] = second * cosine + first * sine;
        }
      }
    });
  },

  copyColumns(from, fromColumn, to, toColumn, rows, count) {
    for (let row = 0; row < rows; row++) {
      const [source, target] = [(row * from.length) / rows + fromColumn, (row * to.length) / rows + toColumn];
      convert(from.subarray(source, source + count), to.subarray(target, target + count));
    }
  },

  gatherRows(ids, table, y) {
    const width = y.length / ids.length;
    for (const [row, id] of ids.entries())
      convert(table.subarray(id * width, (id + 1) * width), y.subarray(row * width, (row + 1) * width));
  },

  scatterRows(ids, rows, table) {
    table.fill(0);
    inFp32(({ read }) => {
      const from = read(rows);
      const width = from.length / ids.length;
      for (const [row, id] of ids.entries())
        for (let i = 0; i < width; i++) table[id * width + i] += from[row * width + i];
    });
  },
};

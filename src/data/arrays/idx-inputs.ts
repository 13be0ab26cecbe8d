/** An idx file's images or feature vectors as model inputs. Elements keep their stored type until a batch is gathered. */

import { InputError } from '../../common/errors.ts';
import { elementCount } from '../../common/shape.ts';
import type { ImageEncoding, VectorEncoding } from '../preprocessing.ts';
import { type InputRows, reusedFloats } from '../rows.ts';
import { fitScale } from '../statistics.ts';
import type { Elements, IdxFile } from './idx-file.ts';

function rowShapeOf({ file, shape }: IdxFile): number[] {
  if (shape.length === 1) {
    throw new InputError(
      `${file}: has one dimension, as labels do. Inputs have 2 to 4. Are the two files swapped?`,
    );
  }
  return shape.length === 3 ? [...shape.slice(1), 1] : shape.slice(1);
}

/** Covers 0..1 at least, so that pixels which are already scaled stay as they are. */
function pixelRange(values: Elements, width: number, rows: Uint32Array): { low: number; high: number } {
  if (values instanceof Uint8Array) return { low: 0, high: 255 };
  let low = 0;
  let high = 1;
  for (const row of rows) {
    for (let at = row * width; at < (row + 1) * width; at++) {
      low = Math.min(low, values[at]);
      high = Math.max(high, values[at]);
    }
  }
  return { low, high };
}

export function fitIdxInputs(
  idx: IdxFile,
  rows: Uint32Array,
  normalize: boolean,
): ImageEncoding | VectorEncoding {
  const shape = rowShapeOf(idx);
  const size = elementCount(shape);
  if (shape.length === 1) {
    if (normalize) return { kind: 'vector', ...fitScale(idx.values, size, rows) };
    return { kind: 'vector', mean: Array(size).fill(0), deviation: Array(size).fill(1) };
  }
  const [height, width, channels] = shape;
  const range = pixelRange(idx.values, size, rows);
  return { kind: 'image', height, width, channels, elementType: idx.elementType, ...range };
}

type Gather = (rows: Uint32Array, into: Float32Array) => void;

function gatherer(values: Elements, width: number, encoding: ImageEncoding | VectorEncoding): Gather {
  const image = encoding.kind === 'image';
  const offsets = image ? new Float64Array(width).fill(encoding.low) : Float64Array.from(encoding.mean);
  const spans = image
    ? new Float64Array(width).fill(encoding.high - encoding.low)
    : Float64Array.from(encoding.deviation);
  return (rows, into) => {
    for (let at = 0; at < rows.length; at++) {
      const from = rows[at] * width;
      for (let column = 0; column < width; column++) {
        into[at * width + column] = (values[from + column] - offsets[column]) / spans[column];
      }
    }
  };
}

function byteImages(pixels: Uint8Array, shape: number[]): InputRows {
  const width = elementCount(shape);
  let buffer = new Uint8Array(0);
  return {
    size: pixels.length / width,
    inputs(rows) {
      if (buffer.length < rows.length * width) buffer = new Uint8Array(rows.length * width);
      for (let at = 0; at < rows.length; at++) {
        buffer.set(pixels.subarray(rows[at] * width, (rows[at] + 1) * width), at * width);
      }
      return { values: buffer.subarray(0, rows.length * width), shape: [rows.length, ...shape] };
    },
  };
}

export function idxInputs(idx: IdxFile, encoding: ImageEncoding | VectorEncoding): InputRows {
  const shape =
    encoding.kind === 'image' ? [encoding.height, encoding.width, encoding.channels] : [encoding.mean.length];
  const [found, expected] = [rowShapeOf(idx).join('×'), shape.join('×')];
  if (found !== expected) {
    throw new InputError(
      `${idx.file}: each row is ${found}, but the training data's are ${expected}. Resize them.`,
    );
  }
  if (encoding.kind === 'image' && encoding.elementType !== idx.elementType) {
    throw new InputError(
      `${idx.file}: its pixels are ${idx.elementType}, but the training data's are ${encoding.elementType}. Convert them.`,
    );
  }
  const width = elementCount(shape);
  if (encoding.kind === 'image' && idx.values instanceof Uint8Array) return byteImages(idx.values, shape);
  const gather = gatherer(idx.values, width, encoding);
  const floats = reusedFloats();
  return {
    size: idx.shape[0],
    inputs(rows) {
      const values = floats(rows.length * width);
      gather(rows, values);
      return { values, shape: [rows.length, ...shape] };
    },
  };
}

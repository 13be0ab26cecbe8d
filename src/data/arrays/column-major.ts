/** Turns an array in Fortran order into rows, without holding it in memory. */
import { elementCount } from '../../common/shape.ts';
import { StoreWriter } from '../store/writer.ts';
import type { ArrayHeader } from './array-header.ts';

/** Each piece costs a read for every element of a row. */
const PIECE_BYTES = 2 ** 26;

/** For each element of a row, its place when the axes are taken in reverse. */
function reversedPlaces(rowShape: number[]): number[] {
  let places = [0];
  for (const side of rowShape) {
    const stride = places.length;
    places = places.flatMap((place) => Array.from({ length: side }, (_, at) => place + at * stride));
  }
  return places;
}

export async function* toRowMajor(
  body: AsyncIterable<Buffer>,
  { shape: [size, ...rowShape], type: { bytes } }: ArrayHeader,
): AsyncGenerator<Buffer> {
  const scratch = new StoreWriter();
  try {
    const writer = scratch.column('elements', 'uint8', 1);
    for await (const block of body) writer.append(block);
    const stored = writer.finish();
    const places = reversedPlaces(rowShape);
    const rowBytes = elementCount(rowShape) * bytes;
    const most = Math.ceil(PIECE_BYTES / rowBytes);
    for (let first = 0; first < size; first += most) {
      const rows = Math.min(most, size - first);
      const piece = Buffer.allocUnsafe(rows * rowBytes);
      for (const [element, place] of places.entries()) {
        const start = (place * size + first) * bytes;
        const run = stored.range(start, start + rows * bytes);
        for (let row = 0; row < rows; row++) {
          for (let byte = 0; byte < bytes; byte++)
            piece[row * rowBytes + element * bytes + byte] = run[row * bytes + byte];
        }
      }
      yield piece;
    }
  } finally {
    scratch.abandon();
  }
}

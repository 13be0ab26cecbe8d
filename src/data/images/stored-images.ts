/** A column whose rows are images. */
import { Column, type ColumnSource } from '../store/column.ts';
import type { ImageShape } from './decode-image.ts';
import type { Picture } from './resample.ts';

export interface StoredImages {
  source: ColumnSource;
  shape: ImageShape;
  /** A row is `[channels, height, width]`. */
  isPlanar: boolean;
}

/** Gives each row with its channels last. The array may be reused by the next call. */
export function pictureReader({ source, shape, isPlanar }: StoredImages): (row: number) => Picture {
  const column = new Column(source);
  const { height, width, channels } = shape;
  if (!isPlanar || channels === 1) return (row) => ({ height, width, channels, values: column.row(row) });
  const area = height * width;
  const values = column.row(0).slice();
  return (row) => {
    const planes = column.row(row);
    for (let channel = 0; channel < channels; channel++) {
      for (let at = 0; at < area; at++) values[at * channels + channel] = planes[channel * area + at];
    }
    return { height, width, channels, values };
  };
}

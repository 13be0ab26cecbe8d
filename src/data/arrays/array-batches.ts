/** Batches from a column of feature vectors or images, on this thread or another. */
import type { Dataset } from '../dataset.ts';
import { imageRows } from '../images/image-rows.ts';
import type { StoredImages } from '../images/stored-images.ts';
import type { Augment } from '../images/window.ts';
import type { ImageEncoding, VectorEncoding } from '../preprocessing.ts';
import { type InputRows, reusedFloats, rowDataset, type TargetRows } from '../rows.ts';
import { Column, type ColumnSource } from '../store/column.ts';

/** It can be posted to another thread. */
export type ColumnInputs =
  | { source: ColumnSource; encoding: VectorEncoding }
  | (StoredImages & { encoding: ImageEncoding; augment?: Augment });

function vectorRows(column: Column, { mean, deviation }: VectorEncoding): InputRows {
  const width = mean.length;
  const floats = reusedFloats();
  return {
    size: column.size,
    inputs(rows) {
      const values = floats(rows.length * width);
      const stored = column.gather(rows);
      for (let start = 0; start < values.length; start += width) {
        for (let at = 0; at < width; at++)
          values[start + at] = (stored[start + at] - mean[at]) / deviation[at];
      }
      return { values, shape: [rows.length, width] };
    },
  };
}

export function columnRows(inputs: ColumnInputs): InputRows {
  return 'shape' in inputs
    ? imageRows(inputs, inputs.encoding, inputs.augment)
    : vectorRows(new Column(inputs.source), inputs.encoding);
}

export function openBatches({
  inputs,
  targets,
}: {
  inputs: ColumnInputs;
  targets: TargetRows;
}): Dataset['batch'] {
  return rowDataset(columnRows(inputs), targets).batch;
}

export function columnDataset(
  inputs: ColumnInputs,
  targets: TargetRows,
  originOf: Dataset['originOf'],
): Dataset {
  const isSlow = new Column(inputs.source).isOnDisk || ('shape' in inputs && inputs.augment !== undefined);
  return {
    ...rowDataset({ ...columnRows(inputs), originOf }, targets),
    ...(isSlow && { portable: { module: 'data/arrays/array-batches.js', source: { inputs, targets } } }),
  };
}

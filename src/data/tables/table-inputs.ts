/** Packed rows of features as a model's inputs. */
import type { Dataset, Inputs } from '../dataset.ts';
import { type FeatureColumn, slotsOf } from '../preprocessing.ts';
import { reusedFloats } from '../rows.ts';
import { Column, type ColumnSource } from '../store/column.ts';
import type { Warn } from '../wording.ts';
import { FeatureEncoder, packedWidthOf } from './feature-encoder.ts';
import type { Table } from './table.ts';

/** Spreads categories out to one-hot. The array may be reused by the next call. */
function unpacker(features: FeatureColumn[]): (packed: Float32Array, rows: number) => Inputs {
  const starts: number[] = [];
  const oneHot: boolean[] = [];
  let width = 0;
  for (const feature of features) {
    for (let slot = 0; slot < packedWidthOf(feature); slot++) {
      starts.push(width + slot);
      oneHot.push(feature.kind === 'categorical');
    }
    width += slotsOf(feature);
  }
  if (!oneHot.includes(true)) return (values, rows) => ({ values, shape: [rows, width] });
  const floats = reusedFloats();
  return (packed, rows) => {
    const values = floats(rows * width).fill(0);
    for (let row = 0; row < rows; row++) {
      for (let at = 0; at < starts.length; at++) {
        const value = packed[row * starts.length + at];
        if (oneHot[at]) values[row * width + starts[at] + value] = 1;
        else values[row * width + starts[at]] = value;
      }
    }
    return { values, shape: [rows, width] };
  };
}

/** Every row of a table in memory. */
export function tableInputs(table: Table, features: FeatureColumn[], warn: Warn): Inputs {
  const encoder = new FeatureEncoder(features);
  const packed = encoder.encode(table);
  encoder.report(warn);
  return unpacker(features)(packed, table.size);
}

export function storedInputs(
  packed: Column<'float32'>,
  features: FeatureColumn[],
): (rows: Uint32Array) => Inputs {
  const unpack = unpacker(features);
  const width = features.reduce((sum, feature) => sum + packedWidthOf(feature), 0);
  const floats = reusedFloats();
  return (rows) => unpack(packed.gather(rows, floats(rows.length * width)), rows.length);
}

export interface TableBatches {
  features: FeatureColumn[];
  packed: ColumnSource<'float32'>;
  targets: ColumnSource<'int32' | 'float32'>;
}

/** For a prefetching thread. */
export function openBatches({ features, packed, targets }: TableBatches): Dataset['batch'] {
  const inputs = storedInputs(new Column(packed), features);
  const labels = new Column(targets);
  return (rows) => ({ inputs: inputs(rows), targets: labels.gather(rows) });
}

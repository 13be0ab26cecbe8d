/** Datasets with one input and one target a row. */
import type { Dataset, Draw, Inputs } from './dataset.ts';

export interface InputRows {
  size: number;
  /** The array may be reused by the next call. */
  inputs(rows: Uint32Array, draw?: Draw): Inputs;
  lengthOf?: Dataset['lengthOf'];
  originOf?: Dataset['originOf'];
}

/** Class numbers `[size]` or values `[size, width]`. */
export type TargetRows = Int32Array | Float32Array;

/** Hands out the same memory again and again: fresh pages would cost more than filling them does. */
export function reusedFloats(): (length: number) => Float32Array {
  let buffer = new Float32Array(0);
  return (length) => {
    if (buffer.length < length) buffer = new Float32Array(length);
    return buffer.subarray(0, length);
  };
}

export function rowDataset({ size, inputs, lengthOf, originOf }: InputRows, all: TargetRows): Dataset {
  const width = all.length / size;
  return {
    size,
    lengthOf,
    originOf,
    targetsOf: (row) => all.subarray(row * width, (row + 1) * width),
    countTargets: (rows) => rows.length,
    batch(rows, draw) {
      const targets = new (all instanceof Int32Array ? Int32Array : Float32Array)(rows.length * width);
      for (let at = 0; at < rows.length; at++) {
        for (let column = 0; column < width; column++)
          targets[at * width + column] = all[rows[at] * width + column];
      }
      return { inputs: inputs(rows, draw), targets };
    },
  };
}

/** The rows of `whole` that `members` lists, numbered from 0. */
export function subset(whole: Dataset, members: Uint32Array): Dataset {
  const translate = (rows: Uint32Array): Uint32Array => rows.map((row) => members[row]);
  const { lengthOf, originOf, targetsOf, portable } = whole;
  return {
    size: members.length,
    lengthOf: lengthOf && ((row) => lengthOf(members[row])),
    originOf: originOf && ((row) => originOf(members[row])),
    targetsOf: targetsOf && ((row) => targetsOf(members[row])),
    batch: (rows, draw) => whole.batch(translate(rows), draw),
    countTargets: (rows) => whole.countTargets(translate(rows)),
    portable: portable && {
      ...portable,
      translate: (rows) => portable.translate?.(translate(rows)) ?? translate(rows),
    },
  };
}

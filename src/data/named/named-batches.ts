/** Batches of named inputs, on this thread or another. */
import { randomKey, subkey } from '../../common/random.ts';
import { type Dataset, type Draw, type Inputs, mapParts, namedInputs } from '../dataset.ts';
import { imageRows } from '../images/image-rows.ts';
import type { StoredImages } from '../images/stored-images.ts';
import type { Augment } from '../images/window.ts';
import type { FeatureColumn, ImageEncoding } from '../preprocessing.ts';
import type { InputRows } from '../rows.ts';
import { Column, type ColumnSource } from '../store/column.ts';
import { storedInputs } from '../tables/table-inputs.ts';
import { padded } from '../text/sequences.ts';
import { openSequences, type SequenceSources } from '../text/stored-sequences.ts';

/** `sides` has one entry or, for an input that differs within a pair, two. It can be posted to another thread. */
export type PartSource =
  | { kind: 'table'; features: FeatureColumn[]; sides: ColumnSource<'float32'>[] }
  | { kind: 'text'; sides: SequenceSources[] }
  | {
      kind: 'image';
      images: StoredImages;
      encoding: ImageEncoding;
      augment?: Augment;
      /** Each row's number among the images. */
      sides: Uint32Array[];
    };

export type PartSources = Record<string, PartSource>;

type Rows = Omit<InputRows, 'size'>;

/** Of inputs that have one shape. */
function alternating(chosen: Inputs, rejected: Inputs): Inputs {
  const [rows, ...rest] = chosen.shape;
  const size = chosen.values.length / rows;
  const values = new (chosen.values instanceof Uint8Array ? Uint8Array : Float32Array)(2 * rows * size);
  for (let sample = 0; sample < 2 * rows; sample++) {
    const start = (sample >> 1) * size;
    values.set((sample % 2 ? rejected : chosen).values.subarray(start, start + size), sample * size);
  }
  return { values, shape: [2 * rows, ...rest] };
}

function fixedRows([first, second]: Array<Rows['inputs']>): Rows {
  return {
    inputs: second ? (rows, draw): Inputs => alternating(first(rows, draw), second(rows, draw)) : first,
  };
}

function textRows(sources: SequenceSources[]): Rows {
  const sides = sources.map(openSequences);
  return {
    inputs: (rows) => padded([...rows].flatMap((row) => sides.map((side) => side.at(row)))),
    lengthOf: (row) => Math.max(...sides.map((side) => side.lengthOf(row))),
  };
}

function partRows(part: PartSource, name: string): Rows {
  if (part.kind === 'text') return textRows(part.sides);
  if (part.kind === 'table')
    return fixedRows(part.sides.map((side) => storedInputs(new Column(side), part.features)));
  // Each input is augmented in its own way, and both sides of a pair alike.
  const [id] = randomKey(name);
  const ownDraw = (draw?: Draw): Draw | undefined => draw && { ...draw, key: subkey(draw.key, id) };
  const sides = part.sides.map((numbers): Rows['inputs'] => {
    const { inputs } = imageRows(part.images, part.encoding, part.augment);
    return (rows, draw) =>
      inputs(
        rows.map((row) => numbers[row]),
        ownDraw(draw),
      );
  });
  return fixedRows(sides);
}

export function namedRows(parts: PartSources): Rows {
  const opened = mapParts(parts, partRows);
  const texts = Object.values(opened).flatMap(({ lengthOf }) => lengthOf ?? []);
  return {
    inputs: (rows, draw) => namedInputs(mapParts(opened, ({ inputs }) => inputs(rows, draw))),
    lengthOf:
      texts.length > 0 ? (row): number => texts.reduce((sum, lengthOf) => sum + lengthOf(row), 0) : undefined,
  };
}

/** Whether its batches are worth making ahead. */
export function isSlow(parts: PartSources): boolean {
  return Object.values(parts).some((part) => {
    if (part.kind === 'image') return part.augment !== undefined || new Column(part.images.source).isOnDisk;
    return part.kind === 'table' && new Column(part.sides[0]).isOnDisk;
  });
}

/** For a prefetching thread. */
export function openBatches(source: {
  parts: PartSources;
  targets: ColumnSource<'int32' | 'float32'>;
}): Dataset['batch'] {
  const { inputs } = namedRows(source.parts);
  const targets = new Column(source.targets);
  return (rows, draw) => ({ inputs: inputs(rows, draw), targets: targets.gather(rows) });
}

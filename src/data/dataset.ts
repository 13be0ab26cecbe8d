/** What the rest of the trainer sees of data: numbered rows that gather into batches of typed arrays. */
import { type RandomKey, subkey } from '../common/random.ts';

/** A target that counts for nothing: the padding after a text's last token. */
export const IGNORED_TARGET = -1;

export type SingleInputSpec =
  | { kind: 'features'; size: number }
  | { kind: 'image'; height: number; width: number; channels: number }
  | { kind: 'tokens'; vocabulary: number; maxLength: number };

export type InputSpec = SingleInputSpec | { kind: 'named'; parts: Record<string, SingleInputSpec> };

export type TargetSpec =
  | { kind: 'class'; classes: string[] }
  | { kind: 'multi-label'; classes: string[] }
  | { kind: 'value'; size: number }
  | { kind: 'heads' | 'embedding'; size: number }
  | { kind: 'none' }
  | { kind: 'next-token'; vocabulary: number }
  | { kind: 'preference'; heads: string[] };

/** Features are `[rows, size]`, images `[rows, height, width, channels]`, token ids `[rows, length]`. */
export interface Inputs {
  /** Bytes are pixels, which the engine scales to 0..1 much faster than JavaScript can. */
  values: Float32Array | Int32Array | Uint8Array;
  shape: number[];
  /** Each row's real tokens; the rest of the row is padding. Absent when every row is full. */
  lengths?: number[];
  /** Shaped like the ids: which sentence of a pair each token belongs to. */
  tokenTypes?: Int32Array;
  /**
   * Named inputs. They then hold all the values, and the shape is `[rows, 0]`. One that the sides of a pair share
   * has a row for each pair.
   */
  parts?: Record<string, Inputs>;
}

export function mapParts<From, To>(
  parts: Readonly<Record<string, From>>,
  convert: (part: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, convert(part, name)]));
}

export function namedInputs(parts: Record<string, Inputs>): Inputs {
  const rows = Math.max(...Object.values(parts).map(({ shape }) => shape[0]));
  return { values: new Float32Array(0), shape: [rows, 0], parts };
}

export interface Batch {
  inputs: Inputs;
  /**
   * Class numbers `[rows]`, values `[rows, size]` or next tokens `[rows, length]`. For preference, the chance
   * that chosen wins, `[rows, heads]`; the inputs then have twice the rows: chosen, rejected, chosen...
   */
  targets: Float32Array | Int32Array;
}

/** A training batch's randomness. Evaluation and prediction have none. */
export interface Draw {
  /** Follows from the seed and the step. */
  key: RandomKey;
  /** The place of the batch's first row in the global batch. */
  firstSample: number;
}

/** The key of the batch's row `at`, which is the same however the global batch is shared out. */
export function sampleKey({ key, firstSample }: Draw, at: number): RandomKey {
  return subkey(key, firstSample + at);
}

/** How another thread makes the same batches. */
export interface Portable {
  /** A path under dist/, of a module that exports `openBatches(source)`, which gives a `Dataset['batch']`. */
  module: string;
  /** Posted to the thread, so anything large should be in shared memory, as a column's `source` is. */
  source: unknown;
  /** From the dataset's row numbers to those of `source`, where they differ. */
  translate?(rows: Uint32Array): Uint32Array;
}

export interface Dataset {
  readonly size: number;
  /** The arrays may be reused by the next call. */
  batch(rows: Uint32Array, draw?: Draw): Batch;
  /** What the loss over these rows is divided by: the rows, or their real tokens. */
  countTargets(rows: Uint32Array): number;
  /** A row's tokens, where rows differ in length. */
  readonly lengthOf?: (row: number) => number;
  /** A row's targets, where they are known without making a batch. */
  readonly targetsOf?: (row: number) => Batch['targets'];
  /** Where a row came from, such as `rows.csv:17` or an image's path, if the data can tell. */
  readonly originOf?: (row: number) => string;
  /** Present where batches are slow enough to be worth making ahead: read from disk, or augmented. */
  readonly portable?: Portable;
}

/** What was fitted to the training data. It is plain JSON, saved with the model, and all that prediction needs. */
import type { PluginChoice } from '../plugins/choice.ts';
import type { BuiltInTokenizer } from '../recipe/sections/data.ts';
import type { Fit, Sides } from '../recipe/sections/images.ts';
import type { TableFormat } from '../recipe/table-format.ts';
import { type InputSpec, mapParts, type SingleInputSpec, type TargetSpec } from './dataset.ts';

export interface Preprocessing {
  input: InputEncoding;
  target: TargetEncoding;
}

export type PartEncoding = TableEncoding | ImageEncoding | TextEncoding;
export type InputEncoding = PartEncoding | VectorEncoding | NamedEncoding;
export type HeadEncoding = ClassEncoding | ValueEncoding | MultiLabelEncoding;
export type TargetEncoding =
  | HeadEncoding
  | HeadsEncoding
  | { kind: 'embedding'; size: number }
  | { kind: 'next-token' }
  | { kind: 'none' }
  | PreferenceEncoding;

/** What the recipe said about how its tables are written. The rest is detected file by file. */
export interface TableLayout {
  format?: Exclude<TableFormat, 'csv'>;
  reader?: PluginChoice;
  /** What the name of the first file that it read suggests. */
  readerFormat?: TableFormat;
  columns?: string[];
  delimiter?: string;
  decimal?: '.' | ',';
  encoding?: string;
}

/** Several inputs from one table. Each part names its own columns. */
export interface NamedEncoding {
  kind: 'named';
  layout: TableLayout;
  parts: Record<string, PartEncoding>;
}

export interface TableEncoding {
  kind: 'table';
  layout: TableLayout;
  features: FeatureColumn[];
}

/** A number becomes `(value - mean) / deviation`, with `fill` standing in for a missing value. */
export interface NumericColumn {
  kind: 'numeric';
  name: string;
  fill: number;
  mean: number;
  deviation: number;
}

/** One-hot, with a last slot for every value that is not listed. */
export interface CategoricalColumn {
  kind: 'categorical';
  name: string;
  categories: string[];
}

export type DateOrder = 'day-first' | 'month-first';

/** Days since 1970, scaled as a number is. Then a sine and a cosine each for the year, the week and, with `hasTime`, the day. */
export interface DateColumn extends Omit<NumericColumn, 'kind'> {
  kind: 'date';
  hasTime: boolean;
  /** Absent if no training date needed one. */
  order?: DateOrder;
}

/** The same count of numbers in every row, each treated as a numeric column is. */
export interface ListColumn extends Scale {
  kind: 'list';
  name: string;
  fill: number[];
}

export type FeatureColumn = NumericColumn | CategoricalColumn | DateColumn | ListColumn;

/** Pixels from `low` to `high` become 0 to 1. That range holds only for the element type it was fitted to. */
export interface ImageEncoding {
  kind: 'image';
  height: number;
  width: number;
  channels: number;
  elementType: string;
  low: number;
  high: number;
  /** The height and width from whose middle the model's window is cut. */
  uncropped?: Sides;
  /** How other sizes are resized. Without it, an array of another size is refused. */
  fit?: Fit;
  /** The training arrays were `[rows, channels, height, width]`. */
  channelsFirst?: boolean;
  /** For each channel, applied to pixels of 0..1. */
  scale?: Scale;
  /** Present when a table listed the image files. */
  table?: { layout: TableLayout; column: string };
}

export interface Scale {
  mean: number[];
  deviation: number[];
}

export interface VectorEncoding extends Scale {
  kind: 'vector';
}

export interface TextEncoding {
  kind: 'text';
  tokenizer: BuiltInTokenizer | TokenizerFile;
  /** The known characters or words by id; the unknown token follows them. Empty for other tokenizers. */
  vocabulary: string[];
  /** How many ids the model has, where the built-in tokenizer alone does not decide that. */
  size?: number;
  /** The ids that end a text. Training appends the first to each document. */
  endOfText?: number[];
  maxLength: number;
  encoding?: string;
  /** Present when the text came from tables. `columns` are those that prediction reads. */
  table?: { layout: TableLayout; columns: string[]; prompt?: string };
}

/** A tokenizer.json, held whole so that the saved model gets the very one it was trained with. */
export interface TokenizerFile {
  content: string;
}

export interface PreferenceEncoding {
  kind: 'preference';
  heads: string[];
}

/** `columns` names a table's label columns, and is empty for other formats. */
export interface ClassEncoding {
  kind: 'class';
  columns: string[];
  classes: string[];
}

export interface ValueEncoding {
  kind: 'value';
  columns: string[];
  size: number;
  /** Of the training targets, if the recipe normalises. Batches hold the targets unscaled. */
  scale?: Scale;
}

/** One column that lists each row's classes, or a column of 0 and 1 for each class. */
export interface MultiLabelEncoding {
  kind: 'multi-label';
  columns: string[];
  classes: string[];
  separator?: string;
}

/** The heads' targets lie side by side, as do their outputs. NaN marks a head that a row has no label for. */
export interface HeadsEncoding {
  kind: 'heads';
  columns: string[];
  heads: (HeadEncoding & { name: string })[];
}

export function outputsOf(head: HeadEncoding): number {
  return head.kind === 'value' ? head.size : head.classes.length;
}

/** How many targets a table's row has. */
export function targetWidth(target: TargetEncoding): number {
  if (target.kind === 'heads') return target.heads.reduce((sum, head) => sum + targetWidth(head), 0);
  if (target.kind === 'preference') return target.heads.length;
  return target.kind === 'value' || target.kind === 'multi-label' ? outputsOf(target) : 1;
}

export function slotsOf(column: FeatureColumn): number {
  switch (column.kind) {
    case 'numeric':
      return 1;
    case 'categorical':
      return column.categories.length + 1;
    case 'date':
      return column.hasTime ? 7 : 5;
    case 'list':
      return column.fill.length;
  }
}

export function vocabularySize({ size, tokenizer, vocabulary }: TextEncoding): number {
  return size ?? (tokenizer === 'bytes' ? 256 : vocabulary.length + 1);
}

function singleSpecOf(input: PartEncoding | VectorEncoding): SingleInputSpec {
  switch (input.kind) {
    case 'table':
      return { kind: 'features', size: input.features.reduce((sum, column) => sum + slotsOf(column), 0) };
    case 'vector':
      return { kind: 'features', size: input.mean.length };
    case 'image':
      return { kind: 'image', height: input.height, width: input.width, channels: input.channels };
    case 'text':
      return { kind: 'tokens', vocabulary: vocabularySize(input), maxLength: input.maxLength };
  }
}

export function inputSpecOf(input: InputEncoding): InputSpec {
  return input.kind === 'named'
    ? { kind: 'named', parts: mapParts(input.parts, singleSpecOf) }
    : singleSpecOf(input);
}

export function specsOf(preprocessing: Preprocessing): { input: InputSpec; target: TargetSpec } {
  const input = inputSpecOf(preprocessing.input);
  const { target } = preprocessing;
  if (target.kind === 'class' || target.kind === 'multi-label')
    return { input, target: { kind: target.kind, classes: target.classes } };
  if (target.kind === 'heads')
    return {
      input,
      target: { kind: 'heads', size: target.heads.reduce((sum, head) => sum + outputsOf(head), 0) },
    };
  if (target.kind === 'value') return { input, target: { kind: 'value', size: target.size } };
  if (target.kind === 'preference' || target.kind === 'embedding' || target.kind === 'none')
    return { input, target };
  if (input.kind !== 'tokens') throw new Error('Only text has next tokens.');
  return { input, target: { kind: 'next-token', vocabulary: input.vocabulary } };
}

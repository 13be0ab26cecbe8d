/** What was fitted to the training data. It is plain JSON, saved with the model, and all that prediction needs. */
import { InputError } from '../common/errors.ts';
import { isPluginChoice, type PluginChoice } from '../plugins/choice.ts';
import { type BuiltInTokenizer, isBuiltInTokenizer } from '../recipe/sections/data.ts';
import { FITS, type Fit, type Sides } from '../recipe/sections/images.ts';
import { isInputName } from '../recipe/sections/inputs.ts';
import { TABLE_FORMATS, type TableFormat } from '../recipe/table-format.ts';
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

/** Gives the path of the first part of `value` that is wrong. */
type Check = (value: unknown, path: string) => string | undefined;

function is(test: (value: unknown) => boolean): Check {
  return (value, path) => (test(value) ? undefined : path);
}

function oneOf(choices: readonly unknown[]): Check {
  return is((value) => choices.includes(value));
}

function optional(check: Check): Check {
  return (value, path) => (value === undefined ? undefined : check(value, path));
}

function listOf(check: Check, shortest = 0): Check {
  return (value, path) =>
    Array.isArray(value) && value.length >= shortest
      ? value.map((item, index) => check(item, `${path}[${index}]`)).find(Boolean)
      : path;
}

function fields(checks: Record<string, Check>): Check {
  return (value, path) =>
    typeof value === 'object' && value !== null
      ? Object.entries(checks)
          .map(([key, check]) => check(Reflect.get(value, key), `${path}.${key}`))
          .find(Boolean)
      : path;
}

function byKind<Kind extends string>(kinds: Record<Kind, Record<string, Check>>): Check {
  const kind = is((value) => typeof value === 'string' && Object.hasOwn(kinds, value));
  return (value, path) =>
    fields({ kind })(value, path) ?? fields(kinds[(value as { kind: Kind }).kind])(value, path);
}

const text = is((value) => typeof value === 'string');
const number = is(Number.isFinite);
const positive = is((value) => Number.isFinite(value) && Number(value) > 0);
const count = is((value) => Number.isSafeInteger(value) && Number(value) > 0);
const scale = { mean: listOf(number, 1), deviation: listOf(positive, 1) };
const flag = oneOf([true, false]);
const numeric = { name: text, fill: number, mean: number, deviation: positive };
const layout = fields({
  format: optional(oneOf(TABLE_FORMATS)),
  reader: optional(is(isPluginChoice)),
  readerFormat: optional(oneOf(TABLE_FORMATS)),
  columns: optional(listOf(text, 1)),
  delimiter: optional(is((value) => typeof value === 'string' && value !== '')),
  decimal: optional(oneOf(['.', ','])),
  encoding: optional(text),
});

const PARTS: Record<PartEncoding['kind'], Record<string, Check>> = {
  table: {
    layout,
    features: listOf(
      byKind<FeatureColumn['kind']>({
        numeric,
        categorical: { name: text, categories: listOf(text) },
        date: { ...numeric, hasTime: flag, order: optional(oneOf(['day-first', 'month-first'])) },
        list: { name: text, fill: listOf(number, 1), ...scale },
      }),
      1,
    ),
  },
  image: {
    height: count,
    width: count,
    channels: count,
    elementType: text,
    low: number,
    high: number,
    uncropped: optional(listOf(count, 2)),
    fit: optional(oneOf(FITS)),
    channelsFirst: optional(flag),
    scale: optional(fields(scale)),
    table: optional(fields({ layout, column: text })),
  },
  text: {
    tokenizer: (value, path) =>
      isBuiltInTokenizer(value) ? undefined : fields({ content: text })(value, path),
    size: optional(count),
    endOfText: optional(listOf(is((value) => Number.isSafeInteger(value) && Number(value) >= 0))),
    table: optional(fields({ layout, columns: listOf(text, 1), prompt: optional(text) })),
    vocabulary: listOf(text),
    maxLength: count,
    encoding: optional(text),
  },
};

const parts: Check = (value, path) => {
  const names = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (names.length === 0 || !names.every(isInputName)) return path;
  return fields(Object.fromEntries(names.map((name) => [name, byKind(PARTS)])))(value, path);
};

const headKinds = {
  class: { columns: listOf(text), classes: listOf(text, 1) },
  value: { columns: listOf(text), size: count, scale: optional(fields(scale)) },
  'multi-label': { columns: listOf(text, 1), classes: listOf(text, 1), separator: optional(text) },
};

const checkShape = fields({
  input: byKind<InputEncoding['kind']>({ ...PARTS, vector: scale, named: { layout, parts } }),
  target: byKind<TargetEncoding['kind']>({
    ...headKinds,
    heads: {
      columns: listOf(text, 1),
      heads: listOf(
        (value, path) => fields({ name: text })(value, path) ?? byKind(headKinds)(value, path),
        2,
      ),
    },
    embedding: { size: count },
    'next-token': {},
    none: {},
    preference: { heads: listOf(text, 1) },
  }),
});

/** Gives the key that does not agree with the others. */
function disagreementIn(input: InputEncoding): string | undefined {
  const isUneven = ({ mean, deviation }: Scale, size: number): boolean =>
    mean.length !== size || deviation.length !== size;
  switch (input.kind) {
    case 'text':
      return typeof input.tokenizer === 'object' && !input.size ? 'size' : undefined;
    case 'image':
      if (input.high <= input.low) return 'high';
      return input.scale && isUneven(input.scale, input.channels) ? 'scale' : undefined;
    case 'vector':
      return isUneven(input, input.mean.length) ? 'deviation' : undefined;
    case 'table':
      return input.features.some((column) => column.kind === 'list' && isUneven(column, column.fill.length))
        ? 'features'
        : undefined;
    case 'named':
      return Object.entries(input.parts).flatMap(([name, part]) => {
        const key = part.kind !== 'table' && !part.table ? 'table' : disagreementIn(part);
        return key ? `parts.${name}.${key}` : [];
      })[0];
  }
}

function findDisagreement({ input, target }: Preprocessing): string | undefined {
  const needsText = target.kind === 'next-token' || target.kind === 'preference';
  const isNamedPair = target.kind === 'preference' && input.kind === 'named';
  if (needsText && input.kind !== 'text' && !isNamedPair) return 'preprocessing.target.kind';
  if (input.kind === 'text' && target.kind !== 'next-token' && !input.table)
    return 'preprocessing.target.kind';
  const key = disagreementIn(input);
  if (key) return `preprocessing.input.${key}`;
  if (needsText) return undefined;
  if (target.kind === 'none') return input.kind === 'image' ? undefined : 'preprocessing.target.kind';
  if (target.kind === 'heads')
    return target.heads.map((head) => findDisagreement({ input, target: head })).find(Boolean);
  if (target.kind !== 'class' && target.kind !== 'value') return undefined;
  const size = target.kind === 'value' ? target.size : 1;
  if (['table', 'named'].includes(input.kind) && target.columns.length !== size)
    return 'preprocessing.target.columns';
  const lists = target.kind === 'value' && target.scale ? [target.scale.mean, target.scale.deviation] : [];
  return lists.some((list) => list.length !== size) ? 'preprocessing.target.scale' : undefined;
}

/** Checks what was read back from `file`. */
export function parsePreprocessing(value: unknown, file: string): Preprocessing {
  const wrong = checkShape(value, 'preprocessing') ?? findDisagreement(value as Preprocessing);
  if (wrong) {
    throw new InputError(
      `${file}: ${wrong} is missing or wrong. Restore the file, or train the model again.`,
    );
  }
  return value as Preprocessing;
}

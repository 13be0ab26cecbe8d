/** What was fitted to the training data. It is plain JSON, saved with the model, and all that prediction needs. */
import { InputError } from '../common/errors.ts';
import { type BuiltInTokenizer, isBuiltInTokenizer } from '../recipe/sections/data.ts';
import { FITS, type Fit, type Sides } from '../recipe/sections/images.ts';
import { TABLE_FORMATS, type TableFormat } from '../recipe/table-format.ts';
import type { InputSpec, TargetSpec } from './dataset.ts';

export interface Preprocessing {
  input: InputEncoding;
  target: TargetEncoding;
}

export type InputEncoding = TableEncoding | ImageEncoding | VectorEncoding | TextEncoding;
export type TargetEncoding = ClassEncoding | ValueEncoding | { kind: 'next-token' } | PreferenceEncoding;

/** What the recipe said about how its tables are written. The rest is detected file by file. */
export interface TableLayout {
  format?: Exclude<TableFormat, 'csv'>;
  columns?: string[];
  delimiter?: string;
  decimal?: '.' | ',';
  encoding?: string;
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
  scale?: Scale;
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

export function inputSpecOf(input: InputEncoding): InputSpec {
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

export function specsOf(preprocessing: Preprocessing): { input: InputSpec; target: TargetSpec } {
  const input = inputSpecOf(preprocessing.input);
  const { target } = preprocessing;
  if (target.kind === 'class') return { input, target: { kind: 'class', classes: target.classes } };
  if (target.kind === 'value') return { input, target: { kind: 'value', size: target.size } };
  if (target.kind === 'preference') return { input, target };
  if (input.kind !== 'tokens') throw new Error('Only text has next tokens.');
  return { input, target: { kind: 'next-token', vocabulary: input.vocabulary } };
}

/** The training targets' mean and deviation, if the recipe normalises. Batches hold the targets unscaled. */
export function targetScale({ target }: Preprocessing): Scale | undefined {
  return target.kind === 'value' ? target.scale : undefined;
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
  columns: optional(listOf(text, 1)),
  delimiter: optional(is((value) => typeof value === 'string' && value !== '')),
  decimal: optional(oneOf(['.', ','])),
  encoding: optional(text),
});

const checkShape = fields({
  input: byKind<InputEncoding['kind']>({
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
    vector: scale,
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
  }),
  target: byKind<TargetEncoding['kind']>({
    class: { columns: listOf(text), classes: listOf(text, 1) },
    value: { columns: listOf(text), size: count, scale: optional(fields(scale)) },
    'next-token': {},
    preference: { heads: listOf(text, 1) },
  }),
});

function findDisagreement({ input, target }: Preprocessing): string | undefined {
  const needsText = target.kind === 'next-token' || target.kind === 'preference';
  if (needsText && input.kind !== 'text') return 'preprocessing.target.kind';
  if (input.kind === 'text') {
    if (target.kind !== 'next-token' && !input.table) return 'preprocessing.target.kind';
    if (typeof input.tokenizer === 'object' && !input.size) return 'preprocessing.input.size';
  }
  if (input.kind === 'image' && input.high <= input.low) return 'preprocessing.input.high';
  if (
    input.kind === 'image' &&
    input.scale &&
    [input.scale.mean, input.scale.deviation].some(({ length }) => length !== input.channels)
  )
    return 'preprocessing.input.scale';
  if (input.kind === 'vector' && input.mean.length !== input.deviation.length) {
    return 'preprocessing.input.deviation';
  }
  const isUneven = (column: FeatureColumn): boolean =>
    column.kind === 'list' &&
    [column.mean, column.deviation].some(({ length }) => length !== column.fill.length);
  if (input.kind === 'table' && input.features.some(isUneven)) return 'preprocessing.input.features';
  if (needsText) return undefined;
  const size = target.kind === 'value' ? target.size : 1;
  if (input.kind === 'table' && target.columns.length !== size) return 'preprocessing.target.columns';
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

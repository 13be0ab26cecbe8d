/** Checks preprocessing that is read back from a model folder: its shape, and that its parts agree. */
import { InputError } from '../common/errors.ts';
import { isPluginChoice } from '../plugins/choice.ts';
import { isBuiltInTokenizer } from '../recipe/sections/data.ts';
import { FITS } from '../recipe/sections/images.ts';
import { isInputName } from '../recipe/sections/inputs.ts';
import { TABLE_FORMATS } from '../recipe/table-format.ts';
import type {
  FeatureColumn,
  InputEncoding,
  PartEncoding,
  Preprocessing,
  Scale,
  TargetEncoding,
} from './preprocessing.ts';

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

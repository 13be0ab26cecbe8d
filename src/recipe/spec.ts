/**
 * The vocabulary in which the recipe's keys are declared. From one declaration come the TypeScript type, the
 * checks and defaults, the published JSON Schema and the key reference.
 */
import type { SchemaObject } from 'ajv';
import type { PluginChoice, PluginKind } from '../plugins/choice.ts';

export interface ScalarSpec {
  kind: 'scalar';
  schema: SchemaObject;
  /** Completes "must be ...". */
  expected: string;
  /** Resolved against the folder of the file that holds it. */
  isPath?: boolean;
}

export interface ListSpec {
  kind: 'list';
  item: Spec;
  min: number;
  max?: number;
  unique?: boolean;
  /** A lone item stands for a list of one. */
  wrapsItem?: boolean;
}

export interface MappingSpec {
  kind: 'mapping';
  keys: Keys;
  /** Two keys that say the same thing in different ways: writing one drops an inherited other. */
  rivals?: readonly [string, string];
}

/** A mapping whose keys the user names. */
export interface DictionarySpec {
  kind: 'dictionary';
  value: Spec;
  /** Completes "a mapping from ...". */
  keysAre: string;
}

/** A mapping whose `type` decides its other keys. A bare name stands for `{type: name}`. */
export interface VariantsSpec {
  kind: 'variants';
  variants: Variants;
  defaultType?: string;
  /** Of its `type`. Built once, since Ajv compiles each schema object that it meets. */
  typeSpec: Spec;
  /** Plugins may add types of this kind. */
  pluginKind?: PluginKind;
  /** What each of those types has beside its own options. */
  sharedKeys?: Keys;
}

/** The first option that fits. At most one is a list and one a mapping. */
export interface EitherSpec {
  kind: 'either';
  options: readonly Spec[];
}

export type Spec = ScalarSpec | ListSpec | MappingSpec | DictionarySpec | VariantsSpec | EitherSpec;

/** A spec whose values, once resolved, are `T`s. `resolved` exists only for the compiler. */
export type Typed<T> = Spec & { readonly resolved?: [T] };
export type Infer<S> = S extends { readonly resolved?: [infer T] } ? T : never;

/** `derived` keys are filled in from other keys, in check.ts. */
type Presence = 'required' | 'defaulted' | 'section' | 'derived' | 'optional';

export interface Key<T = unknown, P extends Presence = Presence> {
  spec: Typed<T>;
  presence: P;
  description: string;
  default?: unknown;
  /** Another accepted spelling. */
  alias?: string;
}

export type Keys = Readonly<Record<string, Key>>;
export type Variants = Readonly<Record<string, { description: string; keys: Keys }>>;

type Flat<T> = { [K in keyof T]: T[K] };
type Shape<K extends Keys> = Flat<
  { -readonly [N in keyof K as K[N]['presence'] extends 'optional' ? never : N]: Infer<K[N]['spec']> } & {
    -readonly [N in keyof K as K[N]['presence'] extends 'optional' ? N : never]?: Infer<K[N]['spec']>;
  }
>;
type Union<V extends Variants> = { [N in keyof V]: Flat<{ type: N } & Shape<V[N]['keys']>> }[keyof V];

export function key<T>(spec: Typed<T>, fallback: NoInfer<T>, description: string): Key<T, 'defaulted'> {
  return { spec, presence: 'defaulted', default: fallback, description };
}

/** A mapping that may be left out, whereupon all its keys take their defaults. */
export function section<T>(spec: Typed<T>, description: string): Key<T, 'section'> {
  return { spec, presence: 'section', description };
}

export function required<T>(spec: Typed<T>, description: string): Key<T, 'required'> {
  return { spec, presence: 'required', description };
}

export function derived<T>(spec: Typed<T>, description: string): Key<T, 'derived'> {
  return { spec, presence: 'derived', description };
}

export function optional<T>(spec: Typed<T>, description: string): Key<T, 'optional'> {
  return { spec, presence: 'optional', description };
}

export function mapping<K extends Keys>(
  keys: K,
  rivals?: [keyof K & string, keyof K & string],
): Typed<Shape<K>> {
  return { kind: 'mapping', keys, rivals };
}

export function dictionary<T>(value: Typed<T>, keysAre: string): Typed<Record<string, T>> {
  return { kind: 'dictionary', value, keysAre };
}

export function variants<V extends Variants>(table: V, defaultType?: keyof V & string): Typed<Union<V>> {
  return { kind: 'variants', variants: table, defaultType, typeSpec: choice(...Object.keys(table)) };
}

/** `builtIn` is made by `variants`. Without it, plugins give every type. */
export function pluggable(pluginKind: PluginKind): Typed<PluginChoice>;
export function pluggable<T, K extends Keys = Record<never, Key>>(
  pluginKind: PluginKind,
  builtIn: Typed<T>,
  sharedKeys?: K,
): Typed<T | Flat<PluginChoice & Shape<K>>>;
export function pluggable(pluginKind: PluginKind, builtIn: Spec = variants({}), sharedKeys?: Keys): Spec {
  return { ...(builtIn as VariantsSpec), pluginKind, sharedKeys };
}

export function either<S extends Spec[]>(...options: S): Typed<Infer<S[number]>> {
  const flat = options.flatMap((option) => (option.kind === 'either' ? option.options : option));
  return { kind: 'either', options: flat };
}

export function list<T>(item: Typed<T>, options: Partial<Omit<ListSpec, 'kind' | 'item'>> = {}): Typed<T[]> {
  return { kind: 'list', item, min: 1, ...options };
}

export function pair<T>(item: Typed<T>): Typed<[T, T]> {
  return { kind: 'list', item, min: 2, max: 2 };
}

export function scalar<T>(schema: SchemaObject, expected: string): Typed<T> {
  return { kind: 'scalar', schema, expected };
}

export function choice<const T extends ReadonlyArray<string | number>>(...values: T): Typed<T[number]> {
  const shown = values.map((value) => (/^\w/.test(String(value)) ? String(value) : `"${value}"`));
  return scalar({ enum: values }, shown.length > 1 ? `one of ${shown.join(', ')}` : shown[0]);
}

export function integer(minimum: number, maximum: number = Number.MAX_SAFE_INTEGER): Typed<number> {
  const range = maximum === Number.MAX_SAFE_INTEGER ? `${minimum} or more` : `${minimum} to ${maximum}`;
  return scalar({ type: 'integer', minimum, maximum }, `a whole number (${range})`);
}

export const count: Typed<number> = integer(1);
export const positive: Typed<number> = scalar({ type: 'number', exclusiveMinimum: 0 }, 'a number above 0');
export const nonNegative: Typed<number> = scalar({ type: 'number', minimum: 0 }, 'a number (0 or more)');
export const zeroToOne: Typed<number> = scalar(
  { type: 'number', minimum: 0, maximum: 1 },
  'a number from 0 to 1',
);
export const belowOne: Typed<number> = scalar(
  { type: 'number', minimum: 0, exclusiveMaximum: 1 },
  'a number from 0 to below 1',
);
export const fraction: Typed<number> = scalar(
  { type: 'number', exclusiveMinimum: 0, exclusiveMaximum: 1 },
  'a fraction between 0 and 1',
);
export const flag: Typed<boolean> = scalar({ type: 'boolean' }, 'true or false');
export const path: Typed<string> = {
  kind: 'scalar',
  schema: { type: 'string', pattern: '^[^\\u0000]+$' },
  expected: 'a path',
  isPath: true,
};

export function text(expected: string): Typed<string> {
  return scalar({ type: 'string', minLength: 1 }, expected);
}

export const namePatterns: Typed<string[]> = list(text('a name such as layers.0 or *.bias'), {
  wrapsItem: true,
});

/** What `spec` accepts, in words that complete "must be ...". */
export function expectation(spec: Spec): string {
  switch (spec.kind) {
    case 'scalar':
      return spec.expected;
    case 'list': {
      const item = expectation(spec.item);
      if (spec.wrapsItem) return `${item} or a list of them`;
      return `a list${spec.min === spec.max ? ` of ${spec.min}` : ''}, each ${item}`;
    }
    case 'mapping': {
      const names = Object.entries(spec.keys).map(([name, { alias }]) =>
        alias ? `${alias} (or ${name})` : name,
      );
      return `a mapping with the keys ${names.join(', ')}`;
    }
    case 'dictionary':
      return `a mapping from ${spec.keysAre} to ${expectation(spec.value)}`;
    case 'variants':
      return 'a name or a mapping with a type';
    case 'either':
      return spec.options.map(expectation).join(', or ');
  }
}

/** The option of an `either` that takes a list or a mapping; any other spec as it is. */
export function optionFor(spec: Spec | undefined, kind: 'list' | 'mapping'): Spec | undefined {
  if (spec?.kind !== 'either') return spec;
  return spec.options.find((option) => (option.kind === 'dictionary' ? 'mapping' : option.kind) === kind);
}

/** Names that the program gives are matched whatever their case, and in full-width letters too. */
export function foldName(name: string): string {
  return name.normalize('NFKC').trim().toLowerCase();
}

/** Looks up a name that a user wrote, which may be `constructor` or `__proto__`. */
export function own<T>(table: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

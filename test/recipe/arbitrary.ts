/** Values for every key, drawn from the recipe's own declaration. */
import fc from 'fast-check';
import { recipeKeys } from '../../src/recipe/recipe.ts';
import type { Keys, ScalarSpec, Spec } from '../../src/recipe/spec.ts';

/** Values by key path, for text, which no declaration can invent, or in place of the declared range. */
export type Samples = Record<string, readonly unknown[]>;

const NUMBERS = [0, 0.001, 0.1, 0.5, 0.9, 1, 1.5, 2];
const WHOLE_NUMBERS = [0, 1, 2, 3, 4, 7];
const TEXTS = ['epoch', '1/2 epoch', '2 epochs', '1h', '1MB'];

function scalarValues({ schema, isPath }: ScalarSpec): unknown[] {
  const { type, pattern, minimum = -Infinity, maximum = Infinity } = schema;
  const { exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = schema;
  if (schema.enum) return schema.enum;
  if (type === 'boolean') return [true, false];
  if (type === 'string')
    return pattern && !isPath ? TEXTS.filter((text) => new RegExp(pattern).test(text)) : [];
  return (type === 'integer' ? WHOLE_NUMBERS : NUMBERS).filter(
    (value) => value >= minimum && value <= maximum && value > exclusiveMinimum && value < exclusiveMaximum,
  );
}

function recordOf(keys: Keys, keyPath: string, samples: Samples): fc.Arbitrary<object> {
  const entries = Object.entries(keys).map(([name, { spec, presence }]) => {
    const value = arbitraryOf(spec, `${keyPath}.${name}`, samples);
    // With all its keys at once, a mapping would seldom be accepted.
    return [name, presence === 'required' ? value : fc.option(value, { nil: undefined, freq: 2 })];
  });
  return fc.record(Object.fromEntries(entries));
}

/** Throws for a key that needs samples and has none. */
function arbitraryOf(spec: Spec, keyPath: string, samples: Samples): fc.Arbitrary<unknown> {
  if (samples[keyPath]) return fc.constantFrom(...samples[keyPath]);
  switch (spec.kind) {
    case 'scalar': {
      const values = scalarValues(spec);
      if (values.length === 0) throw new Error(`Give ${keyPath} samples in test/recipe/scenarios.ts.`);
      return fc.constantFrom(...values);
    }
    case 'list':
      return fc.array(arbitraryOf(spec.item, keyPath, samples), {
        minLength: spec.min,
        maxLength: spec.max ?? 3,
      });
    case 'mapping':
      return recordOf(spec.keys, keyPath, samples);
    case 'dictionary':
      throw new Error(`Give ${keyPath} samples in test/recipe/scenarios.ts.`);
    case 'variants':
      return fc.oneof(
        ...Object.entries(spec.variants).map(([type, { keys }]) =>
          recordOf(keys, keyPath, samples).map((values) => ({ type, ...values })),
        ),
      );
    case 'either':
      return fc.oneof(...spec.options.map((option) => arbitraryOf(option, keyPath, samples)));
  }
}

export interface Setting {
  keyPath: string;
  /** A `--set` value. */
  override: string;
}

/** For each key of the top level or of a section, the ways to set it. */
export function settingsByKey(samples: Samples): Map<string, fc.Arbitrary<Setting>> {
  const found = new Map<string, fc.Arbitrary<Setting>[]>();
  function add(keyPath: string, value: fc.Arbitrary<unknown>): void {
    const [section] = keyPath.split('.');
    const setting = value.map((drawn) => ({ keyPath, override: `${section}=${JSON.stringify(drawn)}` }));
    found.set(keyPath, [...(found.get(keyPath) ?? []), setting]);
  }
  function addKeys(section: string, keys: Keys, type?: string): void {
    if (type) add(`${section}.type`, fc.constant(type));
    for (const [name, { spec }] of Object.entries(keys)) {
      const keyPath = `${section}.${name}`;
      if (samples[keyPath]?.length === 0) continue;
      add(
        keyPath,
        arbitraryOf(spec, keyPath, samples).map((value) => ({ type, [name]: value })),
      );
    }
  }
  for (const [name, { spec }] of Object.entries(recipeKeys)) {
    if (samples[name]?.length === 0) continue;
    if (spec.kind === 'mapping') addKeys(name, spec.keys);
    else if (spec.kind !== 'variants') add(name, arbitraryOf(spec, name, samples));
    else for (const [type, { keys }] of Object.entries(spec.variants)) addKeys(name, keys, type);
  }
  return new Map([...found].map(([keyPath, ways]) => [keyPath, fc.oneof(...ways)]));
}

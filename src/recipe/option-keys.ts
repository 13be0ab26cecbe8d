/** A plugin's option schemas as keys like our own, so that its options are read and refused as any others are. */
import { Ajv } from 'ajv';
import { InputError } from '../common/errors.ts';
import type { NumberSchema, OptionSchema, OptionSchemas, ValueSchema } from '../plugins/options.ts';
import { quote } from './diagnostic.ts';
import {
  choice,
  expectation,
  flag,
  type Key,
  type Keys,
  list,
  path,
  type Spec,
  scalar,
  text,
} from './spec.ts';

const BOUNDS = {
  minimum: 'at least',
  exclusiveMinimum: 'above',
  maximum: 'at most',
  exclusiveMaximum: 'below',
};

const KEYWORDS: Record<ValueSchema['type'], string[]> = {
  number: Object.keys(BOUNDS),
  integer: Object.keys(BOUNDS),
  boolean: [],
  string: ['enum'],
  array: ['items', 'minItems', 'maxItems'],
  file: [],
};

function numberSpec(schema: NumberSchema): Spec {
  const bounds = Object.entries(BOUNDS).flatMap(([keyword, words]) => {
    const bound = schema[keyword as keyof typeof BOUNDS];
    return bound === undefined ? [] : `${words} ${bound}`;
  });
  const noun = schema.type === 'integer' ? 'a whole number' : 'a number';
  return scalar(schema, bounds.length > 0 ? `${noun} (${bounds.join(' and ')})` : noun);
}

function specOf(schema: ValueSchema): Spec {
  // A plugin in JavaScript has had no compiler's help.
  if (!Object.hasOwn(KEYWORDS, schema?.type))
    throw new Error(`its type must be one of ${Object.keys(KEYWORDS).join(', ')}`);
  const stray = Object.keys(schema).find((word) => word !== 'type' && !KEYWORDS[schema.type].includes(word));
  if (stray !== undefined) throw new Error(`${schema.type} has no keyword ${quote(stray)}`);
  switch (schema.type) {
    case 'boolean':
      return flag;
    case 'string':
      return schema.enum ? choice(...schema.enum) : text('text');
    case 'file':
      return path;
    case 'array':
      if (['array', 'file'].includes(schema.items?.type))
        throw new Error('its items cannot be arrays or files');
      return list(specOf(schema.items), { min: schema.minItems ?? 0, max: schema.maxItems });
    default:
      return numberSpec(schema);
  }
}

function keyOf({ description = '', default: fallback, optional, ...schema }: OptionSchema, ajv: Ajv): Key {
  const spec = specOf(schema);
  const fits = schema.type === 'file' ? undefined : ajv.compile(schema);
  if (fallback === undefined) return { spec, description, presence: optional ? 'optional' : 'required' };
  if (!fits) throw new Error('a file can have no default');
  if (!fits(fallback)) throw new Error(`its default must be ${expectation(spec)}`);
  return { spec, description, presence: 'defaulted', default: fallback };
}

/** `taken` are the keys that stand beside the options. Throws an InputError for the caller to place. */
export function optionKeys(schemas: OptionSchemas, taken: readonly string[]): Keys {
  const ajv = new Ajv({ meta: false, validateSchema: false });
  const entries = Object.entries(schemas).map(([name, schema]) => {
    try {
      if (taken.includes(name)) throw new Error('the recipe has a key of this name there');
      if (!/^[A-Za-z][\w-]*$/.test(name)) throw new Error('its name must be letters, digits, - and _');
      return [name, keyOf(schema, ajv)];
    } catch (error) {
      throw new InputError(`cannot have the option ${quote(name)}: ${(error as Error).message}.`);
    }
  });
  return Object.fromEntries(entries);
}

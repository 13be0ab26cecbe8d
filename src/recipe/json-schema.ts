/**
 * The schema for editors. An editor sees one file at a time, so no key is required: it may stand in a file that
 * this one extends, or in one that extends it.
 */
import { isDeepStrictEqual } from 'node:util';
import type { SchemaObject } from 'ajv';
import { fileKeys } from './recipe.ts';
import type { Keys, Spec, VariantsSpec } from './spec.ts';

export function recipeJsonSchema(): SchemaObject {
  const [open, closed] = [true, false].map((isOpen) => objectSchema(fileKeys, isOpen));
  const narrowed = Object.entries(closed.properties).filter(
    ([name, schema]) => !isDeepStrictEqual(schema, open.properties[name]),
  );
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'trainer recipe',
    ...open,
    // A file that can have no plugins is held to the built-in types.
    if: { anyOf: [{ required: ['plugins'] }, { required: ['extends'] }] },
    else: { properties: Object.fromEntries(narrowed) },
    definitions: {
      deferred: {
        anyOf: [
          { type: 'string', pattern: '\\$\\{env:', description: 'Read from the environment.' },
          { type: 'null', description: 'Drops an inherited value and brings back the default.' },
        ],
      },
    },
  };
}

/** `isOpen` lets plugins' types in. */
function valueSchema(spec: Spec, isOpen: boolean): SchemaObject {
  return { anyOf: [...forms(spec, isOpen), { $ref: '#/definitions/deferred' }] };
}

/** Each way to write a value of `spec`. */
function forms(spec: Spec, isOpen: boolean): SchemaObject[] {
  switch (spec.kind) {
    case 'scalar': {
      // A column or a run may be called 2024.
      const isName = spec.schema.type === 'string' && spec.schema.minLength !== undefined;
      return isName ? [spec.schema, { type: 'number' }] : [spec.schema];
    }
    case 'list': {
      const { item, min, max, unique, wrapsItem } = spec;
      const list = {
        type: 'array',
        items: valueSchema(item, isOpen),
        minItems: min,
        maxItems: max,
        uniqueItems: unique,
      };
      return wrapsItem ? [list, ...forms(item, isOpen)] : [list];
    }
    case 'mapping':
      return [objectSchema(spec.keys, isOpen)];
    case 'dictionary':
      return [{ type: 'object', additionalProperties: valueSchema(spec.value, isOpen) }];
    case 'variants':
      return [...variantForms(spec, isOpen), ...(isOpen && spec.pluginKind ? pluginForms(spec) : [])];
    case 'either':
      return spec.options.flatMap((option) => forms(option, isOpen));
  }
}

function variantForms({ variants }: VariantsSpec, isOpen: boolean): SchemaObject[] {
  return Object.entries(variants).flatMap(([name, { description, keys }]) => {
    const type = { description, anyOf: [{ const: name }, { $ref: '#/definitions/deferred' }] };
    return [{ const: name, description }, objectSchema(keys, isOpen, { type })];
  });
}

/** Only its plugin knows such a type's options. The type itself may stand in another file. */
function pluginForms({ variants, pluginKind }: VariantsSpec): SchemaObject[] {
  const name = {
    type: 'string',
    not: { enum: ['plugin', ...Object.keys(variants)] },
    description: `A plugin's ${pluginKind}.`,
  };
  return [name, { type: 'object', properties: { type: name } }];
}

function objectSchema(keys: Keys, isOpen: boolean, first: Record<string, SchemaObject> = {}): SchemaObject {
  const properties = { ...first };
  for (const [name, key] of Object.entries(keys)) {
    properties[name] = {
      description: key.description,
      default: key.default,
      ...valueSchema(key.spec, isOpen),
    };
    if (key.alias) properties[key.alias] = properties[name];
  }
  return { type: 'object', properties, additionalProperties: false };
}

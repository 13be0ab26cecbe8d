/**
 * The schema for editors. An editor sees one file at a time, so no key is required: it may stand in a file that
 * this one extends, or in one that extends it.
 */
import type { SchemaObject } from 'ajv';
import { fileKeys } from './recipe.ts';
import type { Keys, Spec, VariantsSpec } from './spec.ts';

export function recipeJsonSchema(): SchemaObject {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'trainer recipe',
    ...objectSchema(fileKeys),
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

function valueSchema(spec: Spec): SchemaObject {
  return { anyOf: [...forms(spec), { $ref: '#/definitions/deferred' }] };
}

/** Each way to write a value of `spec`. */
function forms(spec: Spec): SchemaObject[] {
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
        items: valueSchema(item),
        minItems: min,
        maxItems: max,
        uniqueItems: unique,
      };
      return wrapsItem ? [list, ...forms(item)] : [list];
    }
    case 'mapping':
      return [objectSchema(spec.keys)];
    case 'dictionary':
      return [{ type: 'object', additionalProperties: valueSchema(spec.value) }];
    case 'variants':
      return variantForms(spec);
    case 'either':
      return spec.options.flatMap(forms);
  }
}

function variantForms({ variants }: VariantsSpec): SchemaObject[] {
  return Object.entries(variants).flatMap(([name, { description, keys }]) => {
    const type = { description, anyOf: [{ const: name }, { $ref: '#/definitions/deferred' }] };
    return [{ const: name, description }, objectSchema(keys, { type })];
  });
}

function objectSchema(keys: Keys, first: Record<string, SchemaObject> = {}): SchemaObject {
  const properties = { ...first };
  for (const [name, key] of Object.entries(keys)) {
    properties[name] = { description: key.description, default: key.default, ...valueSchema(key.spec) };
    if (key.alias) properties[key.alias] = properties[name];
  }
  return { type: 'object', properties, additionalProperties: false };
}

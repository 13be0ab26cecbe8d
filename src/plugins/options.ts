/** How a plugin declares its options: a part of JSON Schema, from which the values' types follow. */

export interface NumberSchema {
  type: 'number' | 'integer';
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
}

export type ItemSchema = NumberSchema | { type: 'boolean' } | { type: 'string'; enum?: readonly string[] };

export type ValueSchema =
  | ItemSchema
  | { type: 'array'; items: ItemSchema; minItems?: number; maxItems?: number }
  /** A path. The file's content is part of the fingerprint, and of a model folder that needs it. */
  | { type: 'file' };

/** An option with no `default` must be given, unless it is `optional`. */
export type OptionSchema = ValueSchema & { description?: string; default?: unknown; optional?: boolean };

export type OptionSchemas = Readonly<Record<string, OptionSchema>>;

type ValueOf<Schema> = Schema extends { enum: readonly (infer Choice)[] }
  ? Choice
  : Schema extends { items: infer Item }
    ? ValueOf<Item>[]
    : Schema extends { type: 'number' | 'integer' }
      ? number
      : Schema extends { type: 'boolean' }
        ? boolean
        : string;

export type OptionValues<Schemas extends OptionSchemas> = {
  [Name in keyof Schemas]: Schemas[Name] extends { optional: true }
    ? ValueOf<Schemas[Name]> | undefined
    : ValueOf<Schemas[Name]>;
};

/** Rows that a program hands over, through the encoders that read files. Each row is encoded alone. */
import { type Inputs, namedInputs } from '../dataset.ts';
import type { InputEncoding, Preprocessing, TargetEncoding, TextEncoding } from '../preprocessing.ts';
import type { DecimalMark } from '../tables/numbers.ts';
import type { Table } from '../tables/table.ts';
import { tableInputs } from '../tables/table-inputs.ts';
import { Cuts, padded, sequenceEncoder } from '../text/sequences.ts';
import { TextReader } from '../text/text-columns.ts';
import { promptEncoder } from '../text/text-input.ts';
import { UnknownTokens } from '../text/tokenizer.ts';
import type { Warn } from '../wording.ts';
import { imageField, type PixelAllowance, vectorField } from './array-field.ts';
import { fieldOf, tableWithFields } from './fields.ts';

export interface RawRow {
  value: unknown;
  /** Such as `rows[3]`. */
  place: string;
  warn: Warn;
  /** Shared by the rows of one request. */
  pixels?: PixelAllowance;
}

interface FieldEncoder {
  /** Those that a row must have. */
  fields: string[];
  encode(table: Table, row: RawRow): Inputs | Promise<Inputs>;
}

function textEncoder(input: TextEncoding, target: TargetEncoding): FieldEncoder {
  const { columns: fields = ['text'], prompt } = input.table ?? {};
  const textsIn = (table: Table): string[] =>
    fields.map(
      (name) => new TextReader(name, prompt && table.has(prompt) ? prompt : undefined).read(table)[0],
    );
  const placeIn = (table: Table): string => fieldOf(table, fields[0]).place;

  if (target.kind === 'next-token') {
    const encodePrompt = promptEncoder(input);
    return {
      fields,
      encode(table, { warn }): Inputs {
        const sequence = encodePrompt(textsIn(table)[0], () => placeIn(table), warn);
        const unknown = new UnknownTokens(input);
        unknown.count(sequence.ids);
        unknown.warn(placeIn(table), warn);
        return padded([sequence]);
      },
    };
  }
  return {
    fields,
    encode(table, { warn }): Inputs {
      const cuts = new Cuts(input.maxLength);
      const sequence = sequenceEncoder(fields.length, input, cuts)(textsIn(table), () => placeIn(table));
      cuts.warn(warn);
      return padded([sequence]);
    },
  };
}

function namedEncoder(parts: Record<string, InputEncoding>, target: TargetEncoding): FieldEncoder {
  const encoders = Object.entries(parts).map(([name, part]) => ({ name, ...fieldEncoder(part, target) }));
  return {
    fields: [...new Set(encoders.flatMap(({ fields }) => fields))],
    async encode(table, row): Promise<Inputs> {
      const encoded: Record<string, Inputs> = {};
      for (const { name, encode } of encoders) encoded[name] = await encode(table, row);
      return namedInputs(encoded);
    },
  };
}

function fieldEncoder(input: InputEncoding, target: TargetEncoding): FieldEncoder {
  switch (input.kind) {
    case 'table':
      return {
        fields: input.features.map(({ name }) => name),
        encode: (table, { warn }) => tableInputs(table, input.features, warn),
      };
    case 'vector':
      return { fields: ['features'], encode: (table) => vectorField(fieldOf(table, 'features'), input) };
    case 'image': {
      const name = input.table?.column ?? 'image';
      return {
        fields: [name],
        encode: (table, { pixels }) => imageField(fieldOf(table, name), input, pixels),
      };
    }
    case 'text':
      return textEncoder(input, target);
    case 'named':
      return namedEncoder(input.parts, target);
  }
}

function statedDecimal(input: InputEncoding): DecimalMark | undefined {
  return 'layout' in input ? input.layout.decimal : undefined;
}

/** Gives a batch of one row. An `InputError` starts with the row's place and the field. */
export function rowEncoder({ input, target }: Preprocessing): (row: RawRow) => Promise<Inputs> {
  const { fields, encode } = fieldEncoder(input, target);
  return async (row) => encode(tableWithFields(row.value, row.place, fields, statedDecimal(input)), row);
}

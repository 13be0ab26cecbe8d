/** Turns a batch of one row back into something that a person can read. */
import type { Inputs } from '../../data/dataset.ts';
import {
  type FeatureColumn,
  type NamedEncoding,
  type Preprocessing,
  slotsOf,
} from '../../data/preprocessing.ts';
import { textCodec } from '../../data/text/tokenizer.ts';
import type { Example } from '../../record/mistakes-file.ts';
import { inARow, type Picture, toPng } from '../../record/picture.ts';
import { inputPictures } from '../input-pictures.ts';

const THUMBNAIL_SIDE = 112;
const MOST_FEATURES = 48;
const MOST_CHARACTERS = 2000;
const MINUTES_A_DAY = 24 * 60;

type Field = Example['fields'][number];

/** Undoes standardising, without the digits that are only its rounding in fp32. */
function restored(value: number, mean: number, deviation: number): string {
  const number = value * deviation + mean;
  const size = Math.max(Math.abs(number), Math.abs(number - mean));
  if (size === 0) return '0';
  const unit = 10 ** (Math.ceil(Math.log10(size)) - 6);
  return String(Number((Math.round(number / unit) * unit).toPrecision(6)));
}

/** To the minute, which is about what fp32 keeps. */
function dateOf(days: number, hasTime: boolean): string {
  const minutes = hasTime ? Math.round(days * MINUTES_A_DAY) : Math.round(days) * MINUTES_A_DAY;
  const [date, time] = new Date(minutes * 60_000).toISOString().split('T');
  return hasTime ? `${date} ${time.slice(0, 5)} UTC` : date;
}

function cellOf(column: FeatureColumn, slots: Inputs['values']): string {
  switch (column.kind) {
    case 'numeric':
      return restored(slots[0], column.mean, column.deviation);
    case 'categorical':
      return column.categories[slots.indexOf(1)] ?? '(another value)';
    case 'date':
      return dateOf(slots[0] * column.deviation + column.mean, column.hasTime);
    case 'list':
      return column.mean.map((mean, at) => restored(slots[at], mean, column.deviation[at])).join(', ');
  }
}

function tableFields({ values }: Inputs, columns: readonly FeatureColumn[]): Field[] {
  let end = 0;
  return columns.map((column) => {
    const start = end;
    end += slotsOf(column);
    return [column.name, cellOf(column, values.subarray(start, end))];
  });
}

function textFields({ values, shape, lengths, tokenTypes }: Inputs, preprocessing: Preprocessing): Field[] {
  const { decode } = textCodec(preprocessing);
  const [rows, width] = shape;
  const tokensOf = (row: number): Inputs['values'] =>
    values.subarray(row * width, row * width + (lengths?.[row] ?? width));
  if (rows === 2) return ['chosen', 'rejected'].map((name, row) => [name, decode(tokensOf(row))]);
  const tokens = tokensOf(0);
  const second = tokenTypes?.indexOf(1) ?? -1;
  if (second < 0) return [['text', decode(tokens)]];
  return [
    ['first', decode(tokens.subarray(0, second))],
    ['second', decode(tokens.subarray(second))],
  ];
}

/** Keeps both ends, since two answers to one prompt differ only at theirs. */
function shortened(text: string): string {
  const characters = [...text];
  if (characters.length <= MOST_CHARACTERS) return text;
  characters.splice(MOST_CHARACTERS / 2, characters.length - MOST_CHARACTERS, ' […] ');
  return characters.join('');
}

function sampleOf({ values, shape, lengths, tokenTypes }: Inputs, sample: number): Inputs {
  const size = values.length / shape[0];
  const range = [sample * size, (sample + 1) * size];
  return {
    values: values.subarray(...range),
    shape: [1, ...shape.slice(1)],
    lengths: lengths && [lengths[sample]],
    tokenTypes: tokenTypes?.subarray(...range),
  };
}

function withFields(fields: Field[]): Example {
  const shown = fields.slice(0, MOST_FEATURES).map(([name, value]): Field => [name, shortened(value)]);
  const rest = fields.length - shown.length;
  return { fields: rest > 0 ? [...shown, ['…', `and ${rest} more`]] : shown };
}

/** Each input's fields, and one picture of all the images. What a pair's sides share is shown once. */
function namedExample(
  { parts = {} }: Inputs,
  { parts: encodings }: NamedEncoding,
  preprocessing: Preprocessing,
): Example {
  const fields: Field[] = [];
  const pictures: Picture[] = [];
  for (const [name, input] of Object.entries(encodings)) {
    const sides = parts[name].shape[0] === 1 ? [''] : ['chosen ', 'rejected '];
    for (const [at, side] of sides.entries()) {
      const sample = sampleOf(parts[name], at);
      if (input.kind === 'image') {
        const place = pictures.push(...inputPictures(sample, input, THUMBNAIL_SIDE));
        fields.push([side + name, `picture ${place}`]);
      } else if (input.kind === 'table') {
        fields.push(
          ...tableFields(sample, input.features).map(([column, cell]): Field => [side + column, cell]),
        );
      } else {
        const texts = textFields(sample, { ...preprocessing, input });
        fields.push([side + name, texts.map(([, text]) => text).join('\n')]);
      }
    }
  }
  return {
    ...withFields(fields),
    image: pictures.length > 0 ? toPng(inARow(pictures)).toString('base64') : undefined,
  };
}

export function exampleOf(inputs: Inputs, preprocessing: Preprocessing): Example {
  const { input } = preprocessing;
  switch (input.kind) {
    case 'table':
      return withFields(tableFields(inputs, input.features));
    case 'vector':
      return withFields(
        input.mean.map((mean, at) => [`[${at}]`, restored(inputs.values[at], mean, input.deviation[at])]),
      );
    case 'text':
      return withFields(textFields(inputs, preprocessing));
    case 'named':
      return namedExample(inputs, input, preprocessing);
    case 'image':
      return { fields: [], image: toPng(inputPictures(inputs, input, THUMBNAIL_SIDE)[0]).toString('base64') };
  }
}

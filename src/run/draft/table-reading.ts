/** Which of a table's columns a model reads, and the model that suits them. */
import { InputError } from '../../common/errors.ts';
import { listedImages } from '../../data/images/image-table.ts';
import type { Table } from '../../data/tables/table.ts';
import { countOf, quote, quoteList } from '../../data/wording.ts';
import { isUnspaced, type Use, wordsIn } from './column-use.ts';
import type { Entry, Request } from './draft.ts';
import { pixelsFor } from './images.ts';
import {
  convolutionsFor,
  encodersFor,
  fineTuningFor,
  imageEncoderFor,
  mlpFor,
  TEXT_ENCODER,
} from './networks.ts';
import { clamp } from './training.ts';

/** Past this, a list of every column but the label says nothing. */
const MOST_FEATURES_WRITTEN = 30;

export interface Column {
  name: string;
  sample: string[];
  use: Use;
}

/** What the model reads, and the model. */
interface Reading {
  from: string;
  data: Entry[];
  network: Entry[];
}

/** One input. Its keys are written as those of `data`. */
interface Input {
  kind: 'features' | 'text' | 'image';
  from: string;
  data: Entry[];
  encoder: object;
  /** The network if this is the only input, where that is not its encoder. */
  alone?: Entry[];
}

const namesOf = (columns: Column[]): string[] => columns.map(({ name }) => name);

/** Nearly every text has no more. */
function longest({ sample }: Column, lengthOf: (text: string) => number): number {
  return sample.map(lengthOf).sort((a, b) => a - b)[Math.floor(0.99 * sample.length)] ?? 0;
}

function maxLength(tokens: number): Entry {
  return ['data.max_length', clamp(32 * Math.ceil(tokens / 32), 32, 256), 'tokens; longer texts are cut'];
}

function featuresInput(columns: Column[], rows: number, isWritten: boolean): Input {
  return {
    kind: 'features',
    from: countOf(columns.length, 'column'),
    data: [['data.features', isWritten ? namesOf(columns) : undefined]],
    encoder: { type: 'mlp', hidden: [64] },
    alone: mlpFor(rows),
  };
}

function textInput(column: Column, rows: number): Input {
  const byCharacter = column.sample.filter(isUnspaced).length > column.sample.length / 2;
  return {
    kind: 'text',
    from: `the text in ${quote(column.name)}`,
    data: [
      ['data.text', column.name],
      ['data.tokenizer', byCharacter ? 'characters' : 'words'],
      // The rarest words then teach the model what to make of an unknown one.
      ['data.max_vocabulary', clamp(1000 * Math.round(rows / 1000), 1000, 20_000)],
      // Punctuation marks are tokens too.
      maxLength(byCharacter ? longest(column, ({ length }) => length) : 1.2 * longest(column, wordsIn)),
    ],
    encoder: TEXT_ENCODER,
  };
}

async function imageInput({ name }: Column, rows: number, first: Table): Promise<Input> {
  const { side, entries } = await pixelsFor(listedImages([first], name));
  return {
    kind: 'image',
    from: `the images in ${quote(name)}`,
    data: [['data.image', name], ...entries],
    encoder: imageEncoderFor(side),
    alone: convolutionsFor(rows, side),
  };
}

function readingOf(inputs: Input[], rows: number): Reading {
  const from = new Intl.ListFormat('en-GB').format(inputs.map((input) => input.from));
  const names = inputs.map(({ kind }, at) => {
    const earlier = inputs.slice(0, at).filter((other) => other.kind === kind).length;
    return earlier === 0 ? kind : `${kind}_${earlier + 1}`;
  });
  const network = encodersFor(
    rows,
    inputs.map(({ encoder }, at) => [names[at], encoder]),
  );
  if (inputs.length === 1) return { from, data: inputs[0].data, network: inputs[0].alone ?? network };
  const data = inputs.flatMap((input, at) =>
    input.data.map(([key, ...rest]): Entry => [key.replace('data', `data.inputs.${names[at]}`), ...rest]),
  );
  return { from, data, network };
}

function forFineTuning(texts: Column[], rows: number, model: string, { data, pathOf }: Request): Reading {
  const names = namesOf(texts);
  if (names.length === 0 || names.length > 2)
    throw new InputError(
      `${data}: name the column of text that the model reads with --text, or a pair of them.`,
    );
  // A word is about a token and a half.
  const tokens = 1.5 * texts.reduce((sum, column) => sum + longest(column, wordsIn), 0);
  return {
    from: `the text in ${quoteList(names)}`,
    data: [['data.text', names.length === 1 ? names[0] : names], maxLength(tokens)],
    network: fineTuningFor(rows, pathOf(model)),
  };
}

/** A column may name images that are elsewhere, such as on the web. Its first row tells. */
function hasImagesAtHand({ name }: Column, first: Table): boolean {
  try {
    return listedImages([first.pick([0])], name).length > 0;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

async function fromAll(first: Table, columns: Column[], rows: number, { data }: Request): Promise<Reading> {
  const having = (wanted: Use): Column[] => columns.filter(({ use }) => use === wanted);
  const [features, texts] = [having('feature'), having('text')];
  const images = having('image').filter((column) => hasImagesAtHand(column, first));
  const used = new Set([...features, ...texts, ...images]);
  const reasons = columns
    .filter((column) => !used.has(column))
    .map(({ name, use }) => `${quote(name)} (${use === 'image' ? 'images that were not found' : use})`)
    .join(', ');
  if (used.size === 0)
    throw new InputError(`${data}: has no column to learn from${reasons && `, only ${reasons}`}.`);

  const isWritten = features.length < columns.length || features.length <= MOST_FEATURES_WRITTEN;
  const inputs = features.length > 0 ? [featuresInput(features, rows, isWritten)] : [];
  inputs.push(...texts.map((column) => textInput(column, rows)));
  for (const column of images) inputs.push(await imageInput(column, rows, first));
  const reading = readingOf(inputs, rows);
  const [[key, value], ...rest] = reading.data;
  return { ...reading, data: [[key, value, reasons && `left out: ${reasons}`], ...rest] };
}

export async function chooseReading(
  first: Table,
  columns: Column[],
  rows: number,
  request: Request,
): Promise<Reading> {
  const named = request.text?.map((name) => {
    const column = columns.find((one) => one.name === first.names[first.columnOf(name)]);
    if (!column) throw new InputError(`--text names the label, ${quote(name)}. Name the column to read.`);
    return column;
  });
  if (request.model !== undefined)
    return forFineTuning(named ?? columns.filter(({ use }) => use === 'text'), rows, request.model, request);
  if (!named) return fromAll(first, columns, rows, request);
  return readingOf(
    named.map((column) => textInput(column, rows)),
    rows,
  );
}

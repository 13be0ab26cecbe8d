/** A table becomes a model of its label: from its features, else from its text or the images that it lists. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import type { Table } from '../../data/tables/table.ts';
import { firstPiece, streamTables, type TableStream } from '../../data/tables/table-stream.ts';
import { countOf, quote, quoteList } from '../../data/wording.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { ColumnUse, type Use, wordsIn } from './column-use.ts';
import type { Draft, Entry, Request } from './draft.ts';
import { pixelsFor } from './images.ts';
import { type Labelling, LabelSurvey } from './label-survey.ts';
import { convolutionsFor, fineTuningFor, mlpFor } from './networks.ts';
import { clamp, holdOut, taskFor } from './training.ts';

/** Later rows are read for their labels alone. */
const ROWS_SURVEYED = 200_000;
const MOST_LISTED = 200;
/** Past this, a list of every column but the label says nothing. */
const MOST_FEATURES_WRITTEN = 30;

interface Column {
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

function labelIn(first: Table, { data, label, columns }: Request): string {
  if (label !== undefined && first.has(label)) return first.names[first.columnOf(label)];
  const names = first.names.slice(0, MOST_LISTED).map(quote);
  const more = first.names.length > MOST_LISTED ? [`and ${first.names.length - MOST_LISTED} more`] : [];
  const problem =
    label === undefined ? 'name the column to predict with --label' : `no column is named ${quote(label)}`;
  const header =
    columns || first.keepsSpaces
      ? ''
      : '\nIf these are a row of data, name the columns with --columns a,b,c.';
  throw new InputError(
    `${data}: ${problem}. The columns are:\n  ${[...names, ...more].join('\n  ')}${header}`,
  );
}

async function survey(
  tables: TableStream,
  first: Table,
  label: string,
  { data, task, warn }: Request,
): Promise<Labelling & { columns: Column[] }> {
  const labels = new LabelSurvey();
  const others = first.names
    .filter((name) => name !== '' && name !== label)
    .map((name) => new ColumnUse(name));
  let rows = 0;
  for await (const table of tables) {
    labels.add(table.cells(table.columnOf(label)));
    if (rows < ROWS_SURVEYED) for (const column of others) column.add(table);
    rows += table.size;
  }
  const labelling = labels.conclude(`${data}: the column ${quote(label)}`, task);
  if (!labelling.classSizes)
    first.numbers(first.columnOf(label), 'Correct it or, to predict classes, use --task classification.');
  return {
    ...labelling,
    columns: others.map((one) => ({ name: one.name, sample: one.sample, use: one.decide(warn) })),
  };
}

function fromFeatures(columns: Column[], rows: number, { data, warn }: Request): Reading {
  const features = columns.filter(({ use }) => use === 'feature').map(({ name }) => name);
  const unused = columns.filter(({ use }) => use !== 'feature');
  const reasons = unused.map(({ name, use }) => `${quote(name)} (${use})`).join(', ');
  if (features.length === 0)
    throw new InputError(`${data}: has no column to learn from${reasons && `, only ${reasons}`}.`);
  const texts = unused.filter(({ use }) => use === 'text').map(({ name }) => name);
  if (texts.length > 0)
    warn(
      `${data}: the text in ${quoteList(texts)} is left out. To learn from that instead, add --model DIR.`,
    );
  const isWritten = unused.length > 0 || features.length <= MOST_FEATURES_WRITTEN;
  return {
    from: countOf(features.length, 'column'),
    data: [['data.features', isWritten ? features : undefined, reasons && `left out: ${reasons}`]],
    network: mlpFor(rows),
  };
}

function fromText(texts: Column[], rows: number, { data, model, pathOf }: Request): Reading {
  const names = texts.map(({ name }) => name);
  if (names.length === 0 || names.length > 2)
    throw new InputError(
      `${data}: name the column of text that the model reads with --text, or a pair of them.`,
    );
  if (model === undefined) {
    throw new InputError(
      `${data}: the text in ${quoteList(names)} needs a pretrained model. Name its folder with --model DIR; ` +
        '`hf download sentence-transformers/all-MiniLM-L6-v2 --local-dir DIR` makes a small English one.',
    );
  }
  const longWords = ({ sample }: Column): number =>
    sample.map(wordsIn).sort((a, b) => a - b)[Math.floor(0.99 * sample.length)] ?? 0;
  // A word is about a token and a half.
  const tokens = 1.5 * texts.reduce((sum, column) => sum + longWords(column), 0);
  return {
    from: `the text in ${quoteList(names)}`,
    data: [
      ['data.text', names.length === 1 ? names[0] : names],
      ['data.max_length', clamp(32 * Math.ceil(tokens / 32), 32, 256), 'tokens; longer texts are cut'],
    ],
    network: fineTuningFor(rows, pathOf(model)),
  };
}

async function fromImages({ name, sample }: Column, rows: number, table: string): Promise<Reading> {
  const { side, entries } = await pixelsFor(sample.map((path) => resolve(dirname(table), path)));
  return {
    from: `the images in ${quote(name)}`,
    data: [['data.image', name], ...entries],
    network: convolutionsFor(rows, side),
  };
}

async function chooseReading(
  first: Table,
  columns: Column[],
  rows: number,
  request: Request,
): Promise<Reading> {
  const having = (wanted: Use): Column[] => columns.filter(({ use }) => use === wanted);
  const named = request.text?.map((name) => {
    const column = columns.find((one) => one.name === first.names[first.columnOf(name)]);
    if (!column) throw new InputError(`--text names the label, ${quote(name)}. Name the column to read.`);
    return column;
  });
  if (named || request.model !== undefined) return fromText(named ?? having('text'), rows, request);
  const [image] = having('image');
  if (image && existsSync(resolve(dirname(first.file), image.sample[0])))
    return fromImages(image, rows, first.file);
  if (having('feature').length === 0 && having('text').length > 0)
    return fromText(having('text'), rows, request);
  return fromFeatures(columns, rows, request);
}

export async function draftForTable(files: string[], request: Request): Promise<Draft> {
  const { data, columns: names, pathOf, warn } = request;
  const tables = streamTables(files, { columns: names }, warn);
  const first = await firstPiece(tables);
  const label = labelIn(first, request);
  const { rows, unlabelled, classSizes, columns } = await survey(tables, first, label, request);
  const reading = await chooseReading(first, columns, rows, request);
  const kind = classSizes ? `one of ${classSizes.length} classes` : 'a number';
  return {
    summary: `Predicts ${quote(label)}, ${kind}, from ${reading.from} of ${formatCount(rows)} rows.`,
    entries: [
      ['data.format', tableFormatOf(data) ? undefined : (tableFormatOf(files[0]) ?? 'csv')],
      ['data.train', pathOf(data)],
      ...holdOut(rows, classSizes !== undefined),
      ['data.columns', names],
      ['data.label', label],
      [
        'data.missing_label',
        unlabelled > 0 ? 'skip' : undefined,
        `${countOf(unlabelled, 'row')} with no label`,
      ],
      ...reading.data,
      ...taskFor(classSizes),
      ...reading.network,
    ],
  };
}

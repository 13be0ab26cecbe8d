/** A table becomes a model of its label: classes or a number. */
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import type { Table } from '../../data/tables/table.ts';
import { firstPiece, streamTables, type TableStream } from '../../data/tables/table-stream.ts';
import { countOf, quote } from '../../data/wording.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { ColumnUse } from './column-use.ts';
import type { Draft, Request } from './draft.ts';
import { type Labelling, LabelSurvey } from './label-survey.ts';
import { type Column, chooseReading } from './table-reading.ts';
import { holdOut, taskFor } from './training.ts';

/** Later rows are read for their labels alone. */
const ROWS_SURVEYED = 200_000;
const MOST_LISTED = 200;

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

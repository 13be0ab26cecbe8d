import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { filesOf } from '../files.ts';
import type { TableLayout } from '../preprocessing.ts';
import type { Splits } from '../splits.ts';
import type { Warn } from '../wording.ts';
import type { Table } from './table.ts';
import { allPieces, streamTables, type TableStream } from './table-stream.ts';
import { skippingUnlabelled } from './targets/unlabelled-rows.ts';

export function layoutOf({ format, columns, decimal, encoding, ...data }: DataConfig): TableLayout {
  const delimiter = data.delimiter ?? (format === 'tsv' ? '\t' : undefined);
  return {
    ...((format === 'json' || format === 'jsonl' || format === 'parquet') && { format }),
    ...(data.reader && {
      reader: data.reader,
      readerFormat: tableFormatOf(filesOf(data.train, 'data.train')[0]),
    }),
    ...(columns && { columns }),
    ...(delimiter && { delimiter }),
    ...(decimal && { decimal }),
    ...(encoding && { encoding }),
  };
}

export function openTables(data: DataConfig, warn: Warn): Splits<TableStream> {
  const open = (split: 'train' | 'validation' | 'test'): TableStream | undefined => {
    const source = data[split];
    return typeof source === 'object'
      ? streamTables(filesOf(source, `data.${split}`), layoutOf(data), warn)
      : undefined;
  };
  return { train: open('train') as TableStream, validation: open('validation'), test: open('test') };
}

/** Every row at once, for tables that are small beside what they list. */
export async function readTables(recipe: Recipe, warn: Warn): Promise<Splits<Table[]>> {
  const { train, validation, test } = openTables(recipe.data, warn);
  const read = (stream: TableStream): Promise<Table[]> => allPieces(skippingUnlabelled(stream, recipe, warn));
  return {
    train: await read(train),
    validation: validation && (await read(validation)),
    test: test && (await read(test)),
  };
}

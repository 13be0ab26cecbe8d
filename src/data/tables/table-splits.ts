import type { DataConfig } from '../../recipe/recipe.ts';
import { filesOf } from '../files.ts';
import type { TableLayout } from '../preprocessing.ts';
import { readSplits, type Splits } from '../splits.ts';
import type { Warn } from '../wording.ts';
import { readTable, type Table } from './table.ts';

export function layoutOf({ format, columns, decimal, encoding, ...data }: DataConfig): TableLayout {
  const delimiter = data.delimiter ?? (format === 'tsv' ? '\t' : undefined);
  return {
    ...(format === 'jsonl' && { format }),
    ...(columns && { columns }),
    ...(delimiter && { delimiter }),
    ...(decimal && { decimal }),
    ...(encoding && { encoding }),
  };
}

export function readTables(data: DataConfig, warn: Warn): Promise<Splits<Table[]>> {
  return readSplits(data, async (source, key) => {
    const tables: Table[] = [];
    for (const file of filesOf(source, key)) tables.push(await readTable(file, layoutOf(data), warn));
    return tables;
  });
}

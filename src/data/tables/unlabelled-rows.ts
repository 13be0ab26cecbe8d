import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { countOf, type Warn } from '../wording.ts';
import { isMissing } from './numbers.ts';
import { Occurrences } from './occurrences.ts';
import type { Table } from './table.ts';
import type { TableStream } from './table-stream.ts';

/** `stream` without the rows whose label is missing. */
export function skippingUnlabelled(stream: TableStream, { data, task }: Recipe, warn: Warn): TableStream {
  // NA and its like are classes.
  const isAbsent = task.type === 'classification' ? (cell: string): boolean => cell === '' : isMissing;
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
      const skipped = new Occurrences();
      let labels: string[] | undefined;
      let total = 0;
      for await (const table of stream) {
        labels ??= [data.label ?? table.names.slice(-1)].flat();
        const columns = labels.map((name) => table.columnOf(name));
        const cells = columns.map((column) => table.cells(column));
        const rows = [...cells[0].keys()].filter((row) => {
          const absent = cells.findIndex((column) => isAbsent(column[row]));
          if (absent >= 0) skipped.add(() => table.placeOf(row, columns[absent]));
          return absent < 0;
        });
        total += table.size;
        if (rows.length > 0) yield table.pick(rows);
      }
      if (skipped.count === total)
        throw new InputError(`${skipped.first}: no row has a label. Check data.label.`);
      if (skipped.count > 0)
        warn(`${skipped.first}: skipped ${countOf(skipped.count, 'row')} with no label, of ${total}.`);
    },
  };
}

import { InputError } from '../../../common/errors.ts';
import { headsOf } from '../../../recipe/heads.ts';
import type { Recipe } from '../../../recipe/recipe.ts';
import { countOf, type Warn } from '../../wording.ts';
import { isMissing } from '../numbers.ts';
import { Occurrences } from '../occurrences.ts';
import type { Cell, Table } from '../table.ts';
import type { TableStream } from '../table-stream.ts';

/** The rows that have a label in all these columns. NA and its like are missing numbers, but they are classes. */
export function labelledRows(table: Table, names: string[], areNumbers: boolean): number[] {
  const isAbsent = (cell: Cell): boolean =>
    typeof cell === 'string' && (areNumbers ? isMissing(cell) : cell === '');
  const columns = names.map((name) => table.values(table.columnOf(name)));
  return [...columns[0].keys()].filter((row) => !columns.some((cells) => isAbsent(cells[row])));
}

/** With `data.missing_label: skip`, leaves out the rows whose label is missing. Of several heads' labels, one is enough. */
export function skippingUnlabelled(stream: TableStream, { data, task }: Recipe, warn: Warn): TableStream {
  if (data.missing_label !== 'skip') return stream;
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Table> {
      const skipped = new Occurrences();
      let labels: { columns: string[]; config: { type: string } }[] = headsOf(task);
      let total = 0;
      for await (const table of stream) {
        if (labels.length === 0)
          labels = [{ columns: [data.label ?? table.names.slice(-1)].flat(), config: task }];
        const rowsWith = (columns: string[], { type }: { type: string }): number[] =>
          labelledRows(table, columns, type === 'regression');
        const labelled = new Set(labels.flatMap(({ columns, config }) => rowsWith(columns, config)));
        const rows: number[] = [];
        for (let row = 0; row < table.size; row++) {
          if (labelled.has(row)) rows.push(row);
          else
            skipped.add(() => {
              const [{ columns, config }] = labels;
              const absent = columns.find((name) => !rowsWith([name], config).includes(row)) as string;
              return table.placeOf(row, table.columnOf(absent));
            });
        }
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

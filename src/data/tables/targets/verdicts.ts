/** A table's verdicts on pairs, a column for each head. With no columns, chosen always wins. */
import { InputError } from '../../../common/errors.ts';
import type { DataConfig } from '../../../recipe/recipe.ts';
import { categoryOf } from '../../labels.ts';
import type { Table } from '../table.ts';

/** The chance that chosen wins. */
const VERDICTS = new Map(Object.entries({ chosen: 1, rejected: 0, tie: 0.5, 1: 1, 0: 0, 0.5: 0.5 }));

/** `[rows, heads]` */
function verdictsIn(table: Table, labels: string[], heads: number): Float32Array {
  const verdicts = new Float32Array(table.size * heads).fill(1);
  labels.forEach((name, head) => {
    const column = table.columnOf(name);
    table.cells(column).forEach((cell, row) => {
      const verdict = VERDICTS.get(
        categoryOf(cell)
          .toLowerCase()
          .replace(/^0?[.,]50*$/, '0.5'),
      );
      if (verdict === undefined) {
        throw new InputError(
          `${table.subjectOf(row, column, cell)} is no verdict. Write chosen, rejected or tie (or 1, 0 or 0.5).`,
        );
      }
      verdicts[row * heads + head] = verdict;
    });
  });
  return verdicts;
}

export function verdictEncoder({ label = [] }: DataConfig, heads: number): (table: Table) => Float32Array {
  return (table) => verdictsIn(table, [label].flat(), heads);
}

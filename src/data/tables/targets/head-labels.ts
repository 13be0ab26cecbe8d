/** The labels of several heads, any of which a row may lack. */
import { InputError } from '../../../common/errors.ts';
import type { NamedHead } from '../../../recipe/heads.ts';
import { type HeadsEncoding, targetWidth } from '../../preprocessing.ts';
import { quote, type Warn } from '../../wording.ts';
import type { Table } from '../table.ts';
import { headEncoder, type LabelFit, labelFit, noLabel } from './label-fit.ts';
import { labelledRows } from './unlabelled-rows.ts';

export function headsFit(
  heads: NamedHead[],
  allColumns: string[],
  isScaled: boolean,
): LabelFit<HeadsEncoding> {
  const parts = heads.map(({ name, columns, config }) => ({
    name,
    columns,
    fit: labelFit(columns, config, isScaled),
    rowsOf: (table: Table): number[] => labelledRows(table, columns, config.type === 'regression'),
    labels: 0,
  }));

  function add(table: Table, rows: Uint32Array): void {
    const kept = new Set(rows);
    for (const { fit, rowsOf } of parts) {
      const own = rowsOf(table).filter((row) => kept.has(row));
      fit.add?.(table.pick(own), Uint32Array.from(own.keys()));
    }
  }

  return {
    survey(table): undefined {
      for (const part of parts) {
        const rows = part.rowsOf(table);
        part.labels += rows.length;
        part.fit.survey?.(table.pick(rows));
      }
    },
    add: parts.some(({ fit }) => fit.add) ? add : undefined,
    finish(warn: Warn): HeadsEncoding {
      const idle = parts.find(({ labels }) => labels === 0);
      if (idle) {
        throw new InputError(
          `task.heads.${idle.name}: no training row has a label in ${idle.columns.map(quote).join(' and ')}. Fill some in, or remove the head.`,
        );
      }
      return {
        kind: 'heads',
        columns: allColumns,
        heads: parts.map(({ name, fit }) => ({ name, ...fit.finish(warn) })),
      };
    },
  };
}

export function headsEncoder(target: HeadsEncoding): (table: Table) => Float32Array {
  const encoders = target.heads.map(headEncoder);
  const rowWidth = targetWidth(target);
  return (table) => {
    const targets = new Float32Array(table.size * rowWidth).fill(Number.NaN);
    const isLabelled = new Uint8Array(table.size);
    let start = 0;
    for (const [at, head] of target.heads.entries()) {
      const rows = labelledRows(table, head.columns, head.kind === 'value');
      const [own, width] = [encoders[at](table.pick(rows)), targetWidth(head)];
      for (const [place, row] of rows.entries()) {
        targets.set(own.subarray(place * width, (place + 1) * width), row * rowWidth + start);
        isLabelled[row] = 1;
      }
      start += width;
    }
    if (isLabelled.includes(0)) throw noLabel(table, isLabelled.indexOf(0), target.columns[0]);
    return targets;
  };
}

/** One kind of label, a task's or a head's, from a table's columns to targets. */
import { InputError } from '../../../common/errors.ts';
import type { LabelConfig } from '../../../recipe/heads.ts';
import { ClassSurvey, categoryOf, classEncoder, type Labels } from '../../labels.ts';
import type { HeadEncoding } from '../../preprocessing.ts';
import type { TargetRows } from '../../rows.ts';
import { Moments } from '../../statistics.ts';
import { quote, type Warn } from '../../wording.ts';
import type { Table } from '../table.ts';
import { labelSetEncoder, listedLabels, MOST_LISTED_CLASSES } from './label-sets.ts';

export function noLabel(table: Table, row: number, name: string): InputError {
  return new InputError(
    `${table.placeOf(row, table.columnOf(name))}: the label ${quote(name)} is missing. Fill it in, or set data.missing_label to skip.`,
  );
}

function classLabels(table: Table, name: string): Labels {
  const column = table.columnOf(name);
  const names = table.cells(column).map(categoryOf);
  if (names.includes('')) throw noLabel(table, names.indexOf(''), name);
  return { names, placeOf: (row) => table.placeOf(row, column) };
}

/** `[rows, names.length]` */
function valueLabels(table: Table, names: string[]): Float64Array {
  const values = new Float64Array(table.size * names.length);
  names.forEach((name, at) => {
    table
      .numbers(table.columnOf(name), 'Correct it or, to predict classes, use task: classification.')
      .forEach((value, row) => {
        if (Number.isNaN(value)) throw noLabel(table, row, name);
        values[row * names.length + at] = value;
      });
  });
  return values;
}

/** Classes follow from a `survey` of every training row, and a scale from the rows that are not held out. */
export interface LabelFit<Encoding = HeadEncoding> {
  /** Gives a number for each row's class, where a row has one. */
  survey?(table: Table): Int32Array | undefined;
  add?(table: Table, rows: Uint32Array): void;
  finish(warn: Warn): Encoding;
}

function classFit(columns: string[]): LabelFit {
  if (columns.length > 1)
    throw new InputError('data.label: classification predicts one column. Name only one.');
  const classes = new ClassSurvey();
  return {
    survey: (table) => classes.add(classLabels(table, columns[0])),
    finish: (warn) => ({ kind: 'class', columns, classes: classes.classes(warn) }),
  };
}

function valueFit(columns: string[], isScaled: boolean): LabelFit {
  const encoding = { kind: 'value', columns, size: columns.length } as const;
  if (!isScaled) return { finish: () => encoding };
  const moments = new Moments(columns.length);
  return {
    add: (table, rows) => void moments.add(valueLabels(table, columns), rows),
    finish: () => ({ ...encoding, scale: moments.scale }),
  };
}

function labelSetFit(columns: string[], separator: string | undefined): LabelFit {
  if (columns.length > 1) return { finish: () => ({ kind: 'multi-label', columns, classes: columns }) };
  const survey = new ClassSurvey();
  return {
    survey: (table) => void survey.add(listedLabels(table, columns[0], separator)),
    finish(warn): HeadEncoding {
      if (survey.size < 2 || survey.size > MOST_LISTED_CLASSES) {
        throw new InputError(
          `${quote(columns[0])} lists ${survey.size} different labels, and multi-label takes 2 to ${MOST_LISTED_CLASSES}. Check the column and the separator.`,
        );
      }
      return { kind: 'multi-label', columns, classes: survey.classes(warn), ...(separator && { separator }) };
    },
  };
}

export function labelFit(columns: string[], config: LabelConfig, isScaled: boolean): LabelFit {
  switch (config.type) {
    case 'classification':
      return classFit(columns);
    case 'regression':
      return valueFit(columns, isScaled);
    case 'multi-label':
      return labelSetFit(columns, config.separator);
  }
}

export function headEncoder(head: HeadEncoding): (table: Table) => TargetRows {
  if (head.kind === 'value') return (table) => new Float32Array(valueLabels(table, head.columns));
  if (head.kind === 'multi-label') return labelSetEncoder(head);
  const encode = classEncoder(head.classes);
  return (table) => encode(classLabels(table, head.columns[0]));
}

/** A table's label columns as a task's targets. */

import { InputError } from '../../../common/errors.ts';
import { headsOf, type LabelConfig, labelColumns } from '../../../recipe/heads.ts';
import type { Recipe, TaskConfig } from '../../../recipe/recipe.ts';
import { joinArrays } from '../../join-arrays.ts';
import type { HeadEncoding, HeadsEncoding, Preprocessing } from '../../preprocessing.ts';
import type { TargetRows } from '../../rows.ts';
import { quote, type Warn } from '../../wording.ts';
import { looksNumeric } from '../numbers.ts';
import type { Table } from '../table.ts';
import { rowPicker } from '../table-stream.ts';
import { headsEncoder, headsFit } from './head-labels.ts';
import { headEncoder, type LabelFit, labelFit } from './label-fit.ts';

export type TableTarget = HeadEncoding | HeadsEncoding;

/** Numbers as names are believable only when they count up, as years and pandas' default names do. */
function headerIsData(table: Table): boolean {
  const numbers = table.names.filter(looksNumeric).map(Number);
  const countsUp = numbers.length > 2 && numbers.every((number, at) => number === numbers[0] + at);
  if (numbers.length > 0) return !countsUp;
  return table.names.every((name, column) => table.values(column).includes(name));
}

export function labelNames(table: Table, recipe: Pick<Recipe, 'data' | 'task'>, warn: Warn): string[] {
  const named = labelColumns(recipe);
  if (named.length > 0) return named.map((name) => table.nameOf(table.columnOf(name)));
  if (!recipe.data.columns && !table.keepsSpaces && headerIsData(table)) {
    throw new InputError(
      `${table.headerPlace}: this looks like a row of data, not a header. ` +
        'Name the columns in data.columns or, if it is the header, set data.label.',
    );
  }
  const last = table.names[table.names.length - 1];
  warn(
    `${table.headerPlace}: predicting the last column, ${quote(last)}. Set data.label to confirm or change that.`,
  );
  return [last];
}

/** What of a task decides its targets, so that a change of loss converts nothing again. */
export function targetSettings(task: TaskConfig): unknown {
  const reading = (config: TaskConfig | LabelConfig): unknown =>
    config.type === 'multi-label' ? [config.type, config.separator] : config.type;
  return task.type === 'multi-task'
    ? headsOf(task).map(({ name, columns, config }) => [name, columns, reading(config)])
    : reading(task);
}

export class TargetFit {
  readonly #fit: LabelFit<TableTarget>;
  readonly #strata: Int32Array[] | undefined;

  constructor(columns: string[], { task, data, model }: Recipe) {
    // transformers would not undo a scale, so a pretrained model learns the targets as they are. It knows
    // nothing of heads, whose losses must be of a size.
    const isScaled = data.normalize && (model.type !== 'pretrained' || task.type === 'multi-task');
    this.#fit =
      task.type === 'multi-task'
        ? headsFit(headsOf(task), columns, isScaled)
        : labelFit(columns, task as LabelConfig, isScaled);
    this.#strata = data.stratify ? [] : undefined;
  }

  /** A number for each row's class, if the hold-out needs them. */
  get strata(): Int32Array | undefined {
    return this.#strata && joinArrays(this.#strata, Int32Array);
  }

  get needsStatistics(): boolean {
    return this.#fit.add !== undefined;
  }

  survey(table: Table): void {
    const numbers = this.#fit.survey?.(table);
    if (numbers) this.#strata?.push(numbers);
  }

  add(table: Table, rows: Uint32Array): void {
    this.#fit.add?.(table, rows);
  }

  finish(warn: Warn): TableTarget {
    return this.#fit.finish(warn);
  }
}

export function labelEncoder({ target }: Pick<Preprocessing, 'target'>): (table: Table) => TargetRows {
  if (!('columns' in target)) throw new Error('These targets come from no label columns.');
  return target.kind === 'heads' ? headsEncoder(target) : headEncoder(target);
}

/** For tables in memory. */
export function fitTarget(
  tables: Table[],
  columns: string[],
  rows: Uint32Array,
  recipe: Recipe,
  warn: Warn,
): TableTarget {
  const fit = new TargetFit(columns, recipe);
  const pick = rowPicker(rows);
  for (const table of tables) {
    fit.survey(table);
    fit.add(table, pick(table));
  }
  return fit.finish(warn);
}

export function encodeTargets(tables: Table[], target: TableTarget): TargetRows {
  return joinArrays<TargetRows>(
    tables.map(labelEncoder({ target })),
    target.kind === 'class' ? Int32Array : Float32Array,
  );
}

/** Converts a recipe's tables, a piece at a time, into the store's columns, and serves datasets from those. */
import type { Recipe } from '../../recipe/recipe.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import type { Dataset, Portable } from '../dataset.ts';
import { filesOf } from '../files.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import { type Preprocessing, targetWidth } from '../preprocessing.ts';
import { type InputRows, rowDataset, type TargetRows } from '../rows.ts';
import type { PreparedData } from '../splits.ts';
import type { Column } from '../store/column.ts';
import { convertOnce, type Stored } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import type { Warn } from '../wording.ts';
import type { Table } from './table.ts';
import { layoutOf } from './table-splits.ts';
import { streamTables, type TableStream } from './table-stream.ts';
import { targetSettings } from './targets/table-targets.ts';
import { skippingUnlabelled } from './targets/unlabelled-rows.ts';

/** Raise it when the same tables would give other rows. */
const REVISION = 2;

export interface RowWriter {
  add(table: Table): void;
  /** After the last piece. */
  report(warn: Warn): void;
}

export type TargetColumn = Column<'int32' | 'float32'>;

export type SplitInputs = Omit<InputRows, 'size'> & { portable?: Portable };

/** One way to read tables: as features, as labelled text or as pairs. `split` starts the names of its columns. */
export interface TableReading {
  /** Whatever decides the rows besides the recipe's data, task and seed. */
  settings: unknown;
  isCached?(files: string[]): boolean | undefined;
  fit(train: TableStream, warn: Warn): Promise<Preprocessing>;
  inputWriter(store: StoreWriter, split: string, fitted: Preprocessing): RowWriter;
  targetEncoder(fitted: Preprocessing): (table: Table) => TargetRows;
  /** Called for the training split first. `tables` reads the split again, for what the store does not hold. */
  inputs(
    stored: Stored<Preprocessing>,
    split: string,
    targets: TargetColumn,
    tables: TableStream,
  ): SplitInputs | Promise<SplitInputs>;
}

function filesOfSplits({ data }: Recipe): Map<string, string[]> {
  return new Map(
    (['train', 'validation', 'test'] as const).flatMap((split) => {
      const source = data[split];
      return typeof source === 'object' ? [[split, filesOf(source, `data.${split}`)]] : [];
    }),
  );
}

/** Leaves out paths, and what only decides the order of batches, so that a sweep converts its data once. */
function settingsOf({ data, task, model, seed }: Recipe, files: Map<string, string[]>): unknown {
  const {
    train,
    validation,
    test,
    shuffle,
    drop_last,
    group_by_length,
    prefetch_workers,
    tokenizer,
    ...keys
  } = data;
  const formats = [...files].map(([split, paths]) => [split, paths.map(tableFormatOf)]);
  const holdOut = typeof validation === 'number' && [validation, seed];
  return [REVISION, formats, keys, holdOut, targetSettings(task), model.type === 'pretrained'];
}

/** A row is its file's number and its line, or minus its row number where the format has no lines. */
function originWriter(store: StoreWriter, split: string, files: string[]): (table: Table) => void {
  const column = store.column(`${split}.origins`, 'int32', 2);
  const numbers = new Map(files.map((file, number) => [file, number]));
  return (table) => {
    const origins = new Int32Array(2 * table.size).fill(Number(numbers.get(table.file)));
    for (let row = 0; row < table.size; row++)
      origins[2 * row + 1] = (table.hasLines ? 1 : -1) * table.positionOf(row);
    column.append(origins);
  };
}

function originIn(origins: Column<'int32'>, files: string[], row: number): string {
  const [file, position] = origins.row(row);
  return position > 0 ? `${files[file]}:${position}` : `${files[file]}, row ${-position}`;
}

function targetWriter(
  store: StoreWriter,
  split: string,
  { target }: Preprocessing,
): (rows: TargetRows) => void {
  const column = store.column(
    `${split}.targets`,
    target.kind === 'class' ? 'int32' : 'float32',
    targetWidth(target),
  );
  return (rows) => column.append(rows);
}

export async function loadStoredTables(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  reading: TableReading,
  warn: Warn,
): Promise<PreparedData> {
  const splits = filesOfSplits(recipe);
  const allFiles = [...splits.values()].flat();

  function streamOf(files: string[], note: Warn): TableStream {
    return skippingUnlabelled(streamTables(files, layoutOf(recipe.data), note), recipe, note);
  }

  async function build(store: StoreWriter, note: Warn): Promise<Preprocessing> {
    let fitted = saved;
    for (const [split, files] of splits) {
      const stream = streamOf(files, note);
      fitted ??= await reading.fit(stream, note);
      const inputs = reading.inputWriter(store, split, fitted);
      const [encodeTargets, addTargets] = [reading.targetEncoder(fitted), targetWriter(store, split, fitted)];
      const addOrigins = originWriter(store, split, files);
      for await (const table of stream) {
        inputs.add(table);
        addTargets(encodeTargets(table));
        addOrigins(table);
      }
      inputs.report(note);
    }
    return fitted as Preprocessing;
  }

  const settings = [reading.settings, settingsOf(recipe, splits), saved];
  const stored = await convertOnce(
    { files: allFiles, settings, isCached: reading.isCached?.(allFiles), build },
    warn,
  );

  async function open(split: string): Promise<[Dataset, TargetRows] | []> {
    const files = splits.get(split);
    if (!files) return [];
    const column: TargetColumn = stored.column(`${split}.targets`);
    const origins = stored.column<'int32'>(`${split}.origins`);
    const { portable, ...inputs } = await reading.inputs(stored, split, column, streamOf(files, warn));
    const targets = column.range(0, column.size);
    const originOf = (row: number): string => originIn(origins, files, row);
    return [{ ...rowDataset({ ...inputs, size: column.size, originOf }, targets), portable }, targets];
  }

  const [train, labels] = (await open('train')) as [Dataset, TargetRows];
  const [[validation], [test]] = [await open('validation'), await open('test')];
  return {
    preprocessing: saved ?? stored.meta,
    ...applySplit(train, splitRows(train.size, recipe, labels)),
    ...(validation && { validation }),
    test,
  };
}

/** Pairs of texts, with a verdict for each of the task's heads. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { categoryOf } from '../labels.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import type { StoreWriter } from '../store/writer.ts';
import { Occurrences } from '../tables/occurrences.ts';
import { loadStoredTables, type RowWriter, type TableReading } from '../tables/stored-tables.ts';
import type { Table } from '../tables/table.ts';
import { layoutOf } from '../tables/table-splits.ts';
import { countOf, type Warn } from '../wording.ts';
import { padded } from './sequences.ts';
import { SequenceWriter, storedSequences } from './stored-sequences.ts';
import { fitTextEncoding, savedTextEncoding } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';

/** The chance that chosen wins. */
const VERDICTS = new Map(Object.entries({ chosen: 1, rejected: 0, tie: 0.5, 1: 1, 0: 0, 0.5: 0.5 }));
const SIDES = ['chosen', 'rejected'] as const;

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

function pairWriter(store: StoreWriter, split: string, data: DataConfig, input: TextEncoding): RowWriter {
  const names = SIDES.map((side) => data[side] ?? side);
  const writers = SIDES.map(
    (side, at) => new SequenceWriter(store, `${split}.${side}`, input, [names[at]], data.prompt),
  );
  const alike = new Occurrences();
  return {
    add(table): void {
      const [chosen, rejected] = writers.map((writer) => writer.add(table));
      chosen.forEach(({ ids }, row) => {
        const other = rejected[row].ids;
        if (ids.length === other.length && ids.every((id, at) => id === other[at]))
          alike.add(() => table.placeOf(row, table.columnOf(names[0])));
      });
    },
    report(warn): void {
      for (const writer of writers) writer.report(warn);
      if (alike.count === 0) return;
      warn(
        `${alike.first}: both texts have the same tokens here, and in ${countOf(alike.count, 'pair')} in all. If they differ further on, raise data.max_length.`,
      );
    },
  };
}

export async function loadPreferences(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data, task } = recipe;
  if (task.type !== 'preference') throw new Error('Only the preference task has pairs.');
  // Prediction scores single texts, so the names of the pairs' columns are of no use to it.
  const { columns: _, ...layout } = layoutOf(data);
  const table = { layout, columns: ['text'], ...(data.prompt && { prompt: data.prompt }) };
  const input = saved ? savedTextEncoding(saved) : { ...(await fitTextEncoding(recipe)), table };
  const preprocessing: Preprocessing = { input, target: { kind: 'preference', heads: task.heads } };
  const reading: TableReading = {
    settings: ['pairs', TOKENIZER_REVISION, preprocessing],
    isCached: (files) => isWorthCaching(files, input),
    fit: async () => preprocessing,
    inputWriter: (store, split) => pairWriter(store, split, data, input),
    targetEncoder: () => (piece) => verdictsIn(piece, [data.label ?? []].flat(), task.heads.length),
    inputs(stored, split): ReturnType<TableReading['inputs']> {
      const [chosen, rejected] = SIDES.map((side) => storedSequences(stored, `${split}.${side}`));
      return {
        inputs: (rows) => padded([...rows].flatMap((row) => [chosen.at(row), rejected.at(row)])),
        lengthOf: (row) => Math.max(chosen.lengthOf(row), rejected.lengthOf(row)),
      };
    },
  };
  return loadStoredTables(recipe, undefined, reading, warn);
}

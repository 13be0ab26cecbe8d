/** Pairs of texts, with a verdict for each of the task's heads. */
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import type { StoreWriter } from '../store/writer.ts';
import { Occurrences } from '../tables/occurrences.ts';
import { loadStoredTables, type RowWriter, type TableReading } from '../tables/stored-tables.ts';
import { layoutOf } from '../tables/table-splits.ts';
import { verdictEncoder } from '../tables/targets/verdicts.ts';
import { countOf, type Warn } from '../wording.ts';
import { pairedSequences, SequenceWriter } from './stored-sequences.ts';
import { fitTextEncoding, fittedToColumns, savedTextEncoding } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';

const SIDES = ['chosen', 'rejected'] as const;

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
    async fit(train): Promise<Preprocessing> {
      const columns = [data.prompt ?? [], SIDES.map((side) => data[side] ?? side)].flat();
      return {
        ...preprocessing,
        input: saved ? input : await fittedToColumns(input, train, columns, recipe),
      };
    },
    inputWriter: (store, split, fitted) => pairWriter(store, split, data, savedTextEncoding(fitted)),
    targetEncoder: () => verdictEncoder(data, task.heads.length),
    inputs: (stored, split) =>
      pairedSequences(
        stored,
        SIDES.map((side) => `${split}.${side}`),
      ),
  };
  return loadStoredTables(recipe, undefined, reading, warn);
}

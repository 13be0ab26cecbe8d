/** Two texts a row that belong together, each encoded on its own. */
import type { Recipe } from '../../recipe/recipe.ts';
import type { Preprocessing } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import { loadStoredTables, type RowWriter, type TableReading } from '../tables/stored-tables.ts';
import { layoutOf } from '../tables/table-splits.ts';
import type { Warn } from '../wording.ts';
import { pairedSequences, SequenceWriter } from './stored-sequences.ts';
import { fitTextEncoding, fittedToColumns, savedTextEncoding } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';

export async function loadTextPairs(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const columns = recipe.data.text ?? [];
  // Prediction embeds single texts, so the names of the pairs' columns are of no use to it.
  const { columns: _, ...layout } = layoutOf(recipe.data);
  const table = { layout, columns: ['text'] };
  const input = saved ? savedTextEncoding(saved) : { ...(await fitTextEncoding(recipe)), table };
  const reading: TableReading = {
    settings: ['text pairs', TOKENIZER_REVISION, input],
    isCached: (files) => isWorthCaching(files, input),
    fit: async (train) => ({
      input: await fittedToColumns(input, train, columns, recipe),
      target: { kind: 'none' },
    }),
    inputWriter(store, split, fitted): RowWriter {
      const encoding = savedTextEncoding(fitted);
      const writers = columns.map(
        (name, side) => new SequenceWriter(store, `${split}.${side}`, encoding, [name]),
      );
      return {
        add(piece): void {
          for (const writer of writers) writer.add(piece);
        },
        report(note): void {
          for (const writer of writers) writer.report(note);
        },
      };
    },
    targetEncoder: () => (piece) => new Float32Array(piece.size),
    inputs: (stored, split) => pairedSequences(stored, [`${split}.0`, `${split}.1`]),
  };
  return loadStoredTables(recipe, saved, reading, warn);
}

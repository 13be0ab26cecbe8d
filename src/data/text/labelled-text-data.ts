/** A text or a pair of texts a row, with a class or values to predict. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Preprocessing } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import { loadStoredTables, type SplitInputs, type TableReading } from '../tables/stored-tables.ts';
import type { Table } from '../tables/table.ts';
import { fitColumns } from '../tables/table-fit.ts';
import { layoutOf } from '../tables/table-splits.ts';
import { labelEncoder } from '../tables/targets/table-targets.ts';
import { quote, type Warn } from '../wording.ts';
import { padded } from './sequences.ts';
import { SequenceWriter, storedSequences } from './stored-sequences.ts';
import { fitTextEncoding, fittedToColumns, savedTextEncoding } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';

function checkRoles(first: Table, columns: string[], labels: string[]): undefined {
  const both = columns.find((name) => labels.includes(first.nameOf(first.columnOf(name))));
  if (both === undefined) return;
  throw new InputError(
    `${first.headerPlace}: ${quote(both)} cannot be both the text and the label. Set data.label.`,
  );
}

export async function loadLabelledText(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const columns = recipe.data.text ?? [];
  const table = { layout: layoutOf(recipe.data), columns };
  const input = saved ? savedTextEncoding(saved) : { ...(await fitTextEncoding(recipe)), table };
  const reading: TableReading = {
    settings: ['labelled text', TOKENIZER_REVISION, input],
    isCached: (files) => isWorthCaching(files, input),
    async fit(train, note): Promise<Preprocessing> {
      const { target } = await fitColumns(train, recipe, note, (first, labels) =>
        checkRoles(first, columns, labels),
      );
      return { input: await fittedToColumns(input, train, columns, recipe), target };
    },
    inputWriter: (store, split, fitted) =>
      new SequenceWriter(store, split, savedTextEncoding(fitted), columns),
    targetEncoder: labelEncoder,
    inputs(stored, split): SplitInputs {
      const { at, lengthOf } = storedSequences(stored, split);
      return { inputs: (rows) => padded(Array.from(rows, at)), lengthOf };
    },
  };
  return loadStoredTables(recipe, saved, reading, warn);
}

/** Pairs of texts, with a verdict for each of the task's heads. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import { type InputRows, rowDataset } from '../rows.ts';
import type { PreparedData } from '../splits.ts';
import type { Table } from '../tables/table.ts';
import { categoryColumn, placeIn, rowCount } from '../tables/table-columns.ts';
import { layoutOf, readTables } from '../tables/table-splits.ts';
import { countOf, quote, type Warn } from '../wording.ts';
import { encodeSequences, padded } from './sequences.ts';
import { promptedTexts } from './text-columns.ts';
import { fitTextEncoding, savedTextEncoding } from './text-encoding.ts';

/** The chance that chosen wins. */
const VERDICTS = new Map(Object.entries({ chosen: 1, rejected: 0, tie: 0.5, 1: 1, 0: 0, 0.5: 0.5 }));

/** `[rows, heads]` */
function verdictsIn(tables: Table[], labels: string[], heads: number): Float32Array {
  const verdicts = new Float32Array(rowCount(tables) * heads).fill(1);
  labels.forEach((name, head) => {
    categoryColumn(tables, name).forEach((cell, row) => {
      const verdict = VERDICTS.get(cell.toLowerCase().replace(/^0?[.,]50*$/, '0.5'));
      if (verdict === undefined) {
        throw new InputError(
          `${placeIn(tables, row, name)}: ${quote(cell)} in column ${quote(name)} is no verdict. Write chosen, rejected or tie (or 1, 0 or 0.5).`,
        );
      }
      verdicts[row * heads + head] = verdict;
    });
  });
  return verdicts;
}

function pairsIn(tables: Table[], data: DataConfig, input: TextEncoding, warn: Warn): InputRows {
  const names = [data.chosen ?? 'chosen', data.rejected ?? 'rejected'];
  const [chosen, rejected] = names.map((name) =>
    encodeSequences(
      [promptedTexts(tables, data.prompt, name, warn)],
      input,
      (row) => placeIn(tables, row, name),
      warn,
    ),
  );
  const alike = [...chosen.keys()].filter((row) => {
    const [left, right] = [chosen[row].ids, rejected[row].ids];
    return left.length === right.length && left.every((id, at) => id === right[at]);
  });
  if (alike.length > 0) {
    warn(
      `${placeIn(tables, alike[0], names[0])}: both texts have the same tokens here, and in ${countOf(alike.length, 'pair')} in all. If they differ further on, raise data.max_length.`,
    );
  }
  return {
    size: chosen.length,
    inputs: (rows) => padded([...rows].flatMap((row) => [chosen[row], rejected[row]])),
    lengthOf: (row) => Math.max(chosen[row].ids.length, rejected[row].ids.length),
  };
}

export async function loadPreferences(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data, task } = recipe;
  if (task.type !== 'preference') throw new Error('Only the preference task has pairs.');
  const { train, validation, test } = await readTables(data, warn);
  // Prediction scores single texts, so the names of the pairs' columns are of no use to it.
  const { columns: _, ...layout } = layoutOf(data);
  const table = { layout, columns: ['text'], ...(data.prompt && { prompt: data.prompt }) };
  const input = saved ? savedTextEncoding(saved) : { ...(await fitTextEncoding(recipe)), table };
  const encode = (tables: Table[]): Dataset =>
    rowDataset(
      pairsIn(tables, data, input, warn),
      verdictsIn(tables, [data.label ?? []].flat(), task.heads.length),
    );
  return {
    preprocessing: { input, target: { kind: 'preference', heads: task.heads } },
    ...applySplit(encode(train), splitRows(rowCount(train), recipe)),
    ...(validation && { validation: encode(validation) }),
    test: test && encode(test),
  };
}

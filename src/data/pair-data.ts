/** Pairs to bring together. A batch's inputs have two rows for each, and its targets are the pairs' row numbers. */
import { randomKey } from '../common/random.ts';
import type { DataConfig, Recipe } from '../recipe/recipe.ts';
import { openBatches as openImages } from './arrays/array-batches.ts';
import type { Dataset } from './dataset.ts';
import type { Preprocessing } from './preprocessing.ts';
import type { PreparedData } from './splits.ts';
import type { Warn } from './wording.ts';

type Batches = Dataset['batch'];

/** Evaluation has no draw, and gets the same views of a row every time. It takes the rows in order. */
function twoViews(images: Batches): Batches {
  return (rows, { key, firstSample } = { key: randomKey('views'), firstSample: rows[0] }) =>
    images(
      new Uint32Array(2 * rows.length).map((_, at) => rows[at >> 1]),
      { key, firstSample: 2 * firstSample },
    );
}

function numbered(pairs: Batches): Batches {
  return (rows, draw) => ({ inputs: pairs(rows, draw).inputs, targets: Int32Array.from(rows) });
}

/** For a thread that makes training batches ahead. */
export function openBatches(source: Parameters<typeof openImages>[0]): Batches {
  return numbered(twoViews(openImages(source)));
}

export async function loadPairs(
  format: NonNullable<DataConfig['format']>,
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data, task } = recipe;
  if (task.type !== 'contrastive') throw new Error('Only the contrastive task has such pairs.');
  const load = data.text
    ? (await import('./text/text-pairs.ts')).loadTextPairs
    : (await import('./images/unlabelled-images.ts')).unlabelledLoader(format);
  const { preprocessing, train, validation, test } = await load(recipe, saved, warn);
  const paired = (dataset: Dataset): Dataset => ({
    ...dataset,
    batch: numbered(data.text ? dataset.batch : twoViews(dataset.batch)),
    // A thread sees the files' row numbers, and an evaluation's views and targets follow from the split's.
    portable:
      dataset === train && train.portable ? { ...train.portable, module: 'data/pair-data.js' } : undefined,
  });
  return {
    preprocessing: saved ?? {
      input: preprocessing.input,
      target: { kind: 'embedding', size: task.dimensions },
    },
    train: paired(train),
    validation: validation && paired(validation),
    test: test && paired(test),
  };
}

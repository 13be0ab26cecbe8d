/** A table's documents, or its prompts and completions, for a language model. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { packsRows } from '../../recipe/rules/data.ts';
import { type Dataset, IGNORED_TARGET } from '../dataset.ts';
import { splitRows } from '../hold-out.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import type { PreparedData } from '../splits.ts';
import type { Table } from '../tables/table.ts';
import { placeIn, rowCount } from '../tables/table-columns.ts';
import { layoutOf, readTables } from '../tables/table-splits.ts';
import { countOf, type Warn } from '../wording.ts';
import { padded, warnOfCuts } from './sequences.ts';
import { promptedTexts } from './text-columns.ts';
import { fitTextEncoding, savedTextEncoding, withEndOfText } from './text-encoding.ts';
import { tokenizeAll } from './token-cache.ts';
import { joinTokens, openingTokens, type Tokens, warnOfUnknown } from './tokenizer.ts';

interface Documents {
  /** Each starts with its prompt, if there are prompts. */
  texts: string[];
  prompts?: string[];
  placeOf(row: number): string;
}

/** `labels` repeats `ids`, with IGNORED_TARGET for the tokens that are given and not learned. */
interface Passage {
  ids: Int32Array;
  labels: Int32Array;
}

function documentsIn(tables: Table[], { text, prompt, completion }: DataConfig, warn: Warn): Documents {
  const name = completion ?? text?.[0];
  if (name === undefined) throw new Error('Documents need a column.');
  return {
    texts: promptedTexts(tables, prompt, name, warn),
    prompts:
      prompt === undefined ? undefined : tables.flatMap((table) => table.texts(table.columnOf(prompt))),
    placeOf: (row) => placeIn(tables, row, name),
  };
}

function pick({ texts, prompts, placeOf }: Documents, rows: Uint32Array): Documents {
  return {
    texts: Array.from(rows, (row) => texts[row]),
    prompts: prompts && Array.from(rows, (row) => prompts[row]),
    placeOf: (row) => placeOf(rows[row]),
  };
}

/** A token that spans the end of the prompt belongs to the completion. */
function sharedLength(prompt: Tokens, whole: Tokens): number {
  const differing = prompt.findIndex((id, at) => id !== whole[at]);
  return differing < 0 ? prompt.length : differing;
}

function passagesOf({ texts, prompts }: Documents, input: TextEncoding, key: string, warn: Warn): Passage[] {
  const opening = openingTokens(input);
  const ending = input.endOfText?.slice(0, 1) ?? [];
  const wholes = tokenizeAll(texts, input);
  const starts = prompts && tokenizeAll(prompts, input);
  warnOfUnknown(wholes, input, key, warn);
  return wholes.map((whole, row) => {
    const ids = joinTokens([opening, whole, ending]);
    if (!starts) return { ids, labels: ids };
    return {
      ids,
      labels: ids.slice().fill(IGNORED_TARGET, 0, opening.length + sharedLength(starts[row], whole)),
    };
  });
}

/** `length` inputs from `start` on, and the token that the last of them predicts. */
function windowOf({ ids, labels }: Passage, start: number, length: number): Passage {
  const end = start + length + 1;
  return { ids: ids.subarray(start, end), labels: labels.subarray(start, end) };
}

function packed(passages: Passage[], length: number): Passage[] {
  const all = {
    ids: joinTokens(passages.map(({ ids }) => ids)),
    labels: joinTokens(passages.map(({ labels }) => labels)),
  };
  return Array.from({ length: Math.ceil((all.ids.length - 1) / length) }, (_, at) =>
    windowOf(all, at * length, length),
  );
}

function targetCount({ labels }: Passage): number {
  return labels.subarray(1).reduce((sum, label) => sum + Number(label !== IGNORED_TARGET), 0);
}

function passageDataset(passages: Passage[]): Dataset {
  const counts = passages.map(targetCount);
  return {
    size: passages.length,
    countTargets: (rows) => rows.reduce((sum, row) => sum + counts[row], 0),
    lengthOf: (row) => passages[row].ids.length - 1,
    batch(rows) {
      const inputs = padded(Array.from(rows, (row) => ({ ids: passages[row].ids.subarray(0, -1) })));
      const targets = new Int32Array(inputs.values.length).fill(IGNORED_TARGET);
      for (const [at, row] of rows.entries())
        targets.set(passages[row].labels.subarray(1), at * inputs.shape[1]);
      return { inputs, targets };
    },
  };
}

function encodeDocuments(
  documents: Documents,
  input: TextEncoding,
  pack: boolean,
  key: string,
  warn: Warn,
): Dataset {
  const { maxLength } = input;
  const passages = passagesOf(documents, input, key, warn);
  const rows = pack
    ? packed(passages, maxLength)
    : passages.map((passage) => windowOf(passage, 0, maxLength));
  const useful = rows.filter((row) => targetCount(row) > 0);
  if (useful.length === 0) {
    throw new InputError(
      `${key}: no row has a token to learn within data.max_length (${maxLength}). Raise it, or check the text.`,
    );
  }
  if (!pack) {
    const cut = [...passages.keys()].filter((row) => passages[row].ids.length > maxLength + 1);
    warnOfCuts(cut, passages.length, maxLength, documents.placeOf, warn);
    if (useful.length < rows.length) {
      warn(
        `${key}: left out ${countOf(rows.length - useful.length, 'row')} with no token to learn within data.max_length.`,
      );
    }
  }
  return passageDataset(useful);
}

async function fit(recipe: Recipe, texts: string[]): Promise<TextEncoding> {
  const { data } = recipe;
  const table = { layout: layoutOf(data), columns: [data.prompt ?? data.text ?? []].flat() };
  return withEndOfText({ ...(await fitTextEncoding(recipe, texts)), table }, recipe);
}

export async function loadDocuments(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const tables = await readTables(recipe.data, warn);
  const read = (split: Table[]): Documents => documentsIn(split, recipe.data, warn);
  // Whole rows are held out, before packing, so that no document is on both sides.
  const { kept, held } = splitRows(rowCount(tables.train), recipe);
  const all = read(tables.train);
  const train = pick(all, kept);
  const validation = held ? pick(all, held) : tables.validation && read(tables.validation);
  const input = saved ? savedTextEncoding(saved) : await fit(recipe, train.texts);
  const encode = (documents: Documents, key: string): Dataset =>
    encodeDocuments(documents, input, packsRows(recipe), key, warn);
  return {
    preprocessing: { input, target: { kind: 'next-token' } },
    train: encode(train, 'data.train'),
    validation: validation && encode(validation, 'data.validation'),
    test: tables.test && encode(read(tables.test), 'data.test'),
  };
}

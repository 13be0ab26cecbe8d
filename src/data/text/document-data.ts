/** A table's documents, or its prompts and completions, for a language model. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { packsRows } from '../../recipe/rules/data.ts';
import { tableFormatOf } from '../../recipe/table-format.ts';
import { filesOf } from '../files.ts';
import { splitRows } from '../hold-out.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import { type PreparedData, readSplits, type Splits } from '../splits.ts';
import { convertOnce } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import { layoutOf, openTables } from '../tables/table-splits.ts';
import { countRows, type TableStream } from '../tables/table-stream.ts';
import { countOf, type Warn } from '../wording.ts';
import { PassageWriter, passageDataset } from './passages.ts';
import { Cuts } from './sequences.ts';
import { TextReader } from './text-columns.ts';
import { fitTextEncoding, savedTextEncoding, withEndOfText, withVocabulary } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';
import { checkedTokenizer, joinTokens, openingTokens, type Tokens, UnknownTokens } from './tokenizer.ts';

/** Raise it when any table would get other rows. */
const REVISION = 1;

interface Document {
  /** Starts with the prompt, if there is one. */
  text: string;
  prompt?: string;
  place(): string;
}

/** Reads a split's documents from the first. */
type OpenDocuments = () => AsyncIterable<Document>;

async function* documentsIn(tables: TableStream, data: DataConfig, warn: Warn): AsyncGenerator<Document> {
  const name = data.completion ?? data.text?.[0];
  if (name === undefined) throw new Error('Documents need a column.');
  const reader = new TextReader(name, data.prompt);
  for await (const table of tables) {
    const prompts = data.prompt === undefined ? undefined : table.texts(table.columnOf(data.prompt));
    for (const [row, text] of reader.read(table).entries())
      yield { text, prompt: prompts?.[row], place: (): string => table.placeOf(row, table.columnOf(name)) };
  }
  reader.report(warn);
}

/** `rows` are in order. */
async function* pick(documents: AsyncIterable<Document>, rows: Uint32Array): AsyncGenerator<Document> {
  let [row, picked] = [0, 0];
  for await (const document of documents) {
    if (row++ !== rows[picked]) continue;
    picked++;
    yield document;
  }
}

async function* textsOf(documents: AsyncIterable<Document>): AsyncGenerator<string> {
  for await (const { text } of documents) yield text;
}

async function documentsOf(recipe: Recipe, warn: Warn): Promise<Splits<OpenDocuments>> {
  const { data } = recipe;
  const tables = openTables(data, warn);
  const opener =
    (split: TableStream): OpenDocuments =>
    () =>
      documentsIn(split, data, warn);
  const train = opener(tables.train);
  const test = tables.test && opener(tables.test);
  if (typeof data.validation !== 'number')
    return { train, validation: tables.validation && opener(tables.validation), test };
  // Whole rows are held out, before packing, so that no document is on both sides.
  const { kept, held } = splitRows(await countRows(tables.train), recipe);
  return { train: () => pick(train(), kept), validation: held && (() => pick(train(), held)), test };
}

/** A token that spans the end of the prompt belongs to the completion. */
function sharedLength(prompt: Tokens, whole: Tokens): number {
  const differing = prompt.findIndex((id, at) => id !== whole[at]);
  return differing < 0 ? prompt.length : differing;
}

async function storePassages(
  store: StoreWriter,
  split: string,
  documents: AsyncIterable<Document>,
  { input, packs }: { input: TextEncoding; packs: boolean },
  warn: Warn,
): Promise<void> {
  const { maxLength } = input;
  const key = `data.${split}`;
  const opening = openingTokens(input);
  const ending = input.endOfText?.slice(0, 1) ?? [];
  const tokenize = checkedTokenizer(input);
  const passages = new PassageWriter(store, split, maxLength, packs);
  const unknown = new UnknownTokens(input);
  const cuts = new Cuts(maxLength);
  for await (const { text, prompt, place } of documents) {
    const whole = tokenize(text);
    const ids = joinTokens([opening, whole, ending]);
    passages.add(ids, prompt === undefined ? 0 : opening.length + sharedLength(tokenize(prompt), whole));
    unknown.count(whole);
    cuts.count(!packs && ids.length > maxLength + 1, place);
  }
  passages.end();
  unknown.warn(key, warn);
  if (passages.size === 0) {
    throw new InputError(
      `${key}: no row has a token to learn within data.max_length (${maxLength}). Raise it, or check the text.`,
    );
  }
  cuts.warn(warn);
  if (!packs && passages.leftOut > 0)
    warn(
      `${key}: left out ${countOf(passages.leftOut, 'row')} with no token to learn within data.max_length.`,
    );
}

export async function loadDocuments(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data } = recipe;
  const files = await readSplits(data, async (source, key) => filesOf(source, key));
  const allFiles = [files.train, files.validation ?? [], files.test ?? []];
  const table = { layout: layoutOf(data), columns: [data.prompt ?? data.text ?? []].flat() };
  const given = saved ? savedTextEncoding(saved) : { ...(await fitTextEncoding(recipe)), table };
  const completed = (vocabulary: string[]): TextEncoding =>
    saved ? given : withEndOfText({ ...given, vocabulary }, recipe);
  const packs = packsRows(recipe);
  const stored = await convertOnce(
    {
      files: allFiles.flat(),
      settings: {
        converter: ['documents', REVISION, TOKENIZER_REVISION],
        formats: allFiles.map((paths) => paths.map(tableFormatOf)),
        layout: table.layout,
        columns: [data.text, data.prompt, data.completion],
        heldOut: typeof data.validation === 'number' && [data.validation, recipe.seed],
        input: completed([]),
        fit: !saved && { limit: data.max_vocabulary },
        packs,
      },
      isCached: isWorthCaching(allFiles.flat(), given),
      async build(store, keep): Promise<string[]> {
        const documents = await documentsOf(recipe, keep);
        const { vocabulary } = saved
          ? given
          : await withVocabulary(given, () => textsOf(documents.train()), data);
        const input = completed(vocabulary);
        for (const [split, open] of Object.entries(documents))
          if (open) await storePassages(store, split, open(), { input, packs }, keep);
        return vocabulary;
      },
    },
    warn,
  );
  return {
    preprocessing: { input: completed(stored.meta), target: { kind: 'next-token' } },
    train: passageDataset(stored, 'train'),
    validation: data.validation === undefined ? undefined : passageDataset(stored, 'validation'),
    test: files.test && passageDataset(stored, 'test'),
  };
}

/** Running text, for a language model. */
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import type { Dataset } from '../dataset.ts';
import { filesOf } from '../files.ts';
import { type Preprocessing, type TextEncoding, vocabularySize } from '../preprocessing.ts';
import { type PreparedData, readSplits, type Splits } from '../splits.ts';
import { convertOnce } from '../store/store.ts';
import type { StoreWriter } from '../store/writer.ts';
import { countOf, type Warn } from '../wording.ts';
import { atBoundaries, continuing, inLongPieces, joinedText, partOf, tailStart } from './running-text.ts';
import { fitTextEncoding, savedTextEncoding, withVocabulary } from './text-encoding.ts';
import { isWorthCaching, TOKENIZER_REVISION } from './token-cache.ts';
import { checkedTokenizer, openingTokens, UnknownTokens } from './tokenizer.ts';
import { windows } from './windows.ts';

/** Raise it when any text would get other ids. */
const REVISION = 2;

/** Reads a split's text from its start. */
type OpenText = () => AsyncIterable<string>;

async function textsOf(
  files: Splits<string[]>,
  { encoding, validation }: DataConfig,
  { tokenizer }: TextEncoding,
  warn: Warn,
): Promise<Splits<OpenText>> {
  const opener =
    (paths: string[]): OpenText =>
    () =>
      atBoundaries(joinedText(paths, encoding, warn), tokenizer);
  const train = opener(files.train);
  const test = files.test && opener(files.test);
  if (typeof validation !== 'number')
    return { train, validation: files.validation && opener(files.validation), test };
  const cut = await tailStart(train, validation, tokenizer);
  return { train: () => partOf(train(), 0, cut), validation: () => partOf(train(), cut, Infinity), test };
}

async function storeTokens(
  store: StoreWriter,
  split: string,
  text: AsyncIterable<string>,
  input: TextEncoding,
  warn: Warn,
): Promise<void> {
  const ids = vocabularySize(input);
  const tokens = store.column(split, ids <= 2 ** 8 ? 'uint8' : ids <= 2 ** 16 ? 'uint16' : 'int32', 1);
  const isFile = typeof input.tokenizer === 'object';
  const tokenize = isFile ? continuing(checkedTokenizer(input)) : checkedTokenizer(input);
  const unknown = new UnknownTokens(input);
  tokens.append(openingTokens(input));
  for await (const piece of isFile ? inLongPieces(text) : text) {
    const pieceTokens = tokenize(piece);
    unknown.count(pieceTokens);
    tokens.append(pieceTokens);
  }
  if (tokens.size < 2) {
    throw new InputError(
      `data.${split} has ${countOf(tokens.size, 'token')}, and needs at least 2. Give it more text.`,
    );
  }
  unknown.warn(`data.${split}`, warn);
}

export async function loadText(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data } = recipe;
  const files = await readSplits(data, async (source, key) => filesOf(source, key));
  const allFiles = [files.train, files.validation ?? [], files.test ?? []];
  const given = saved ? savedTextEncoding(saved) : await fitTextEncoding(recipe);
  const heldOut = typeof data.validation === 'number' ? data.validation : undefined;
  const stored = await convertOnce(
    {
      files: allFiles.flat(),
      settings: {
        converter: ['running text', REVISION, TOKENIZER_REVISION],
        filesInSplits: allFiles.map(({ length }) => length),
        heldOut,
        encoding: data.encoding,
        // Windows are cut as they are read, so one entry serves every length.
        input: { ...given, maxLength: undefined },
        fit: !saved && { limit: data.max_vocabulary },
      },
      isCached: isWorthCaching(allFiles.flat(), given),
      async build(store, keep): Promise<string[]> {
        const texts = await textsOf(files, data, given, keep);
        const input = saved ? given : await withVocabulary(given, texts.train, data);
        for (const [split, open] of Object.entries(texts))
          if (open) await storeTokens(store, split, open(), input, keep);
        return input.vocabulary;
      },
    },
    warn,
  );
  const dataset = (split: string): Dataset => windows(stored.column(split), given.maxLength);
  return {
    preprocessing: { input: { ...given, vocabulary: stored.meta }, target: { kind: 'next-token' } },
    train: dataset('train'),
    validation: data.validation === undefined ? undefined : dataset('validation'),
    test: files.test && dataset('test'),
  };
}

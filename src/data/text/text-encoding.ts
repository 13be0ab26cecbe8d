/** Settles a recipe's tokenizer, its number of ids and its end-of-text token. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.ts';
import type { DataConfig, Recipe } from '../../recipe/recipe.ts';
import { isBuiltInTokenizer } from '../../recipe/sections/data.ts';
import { pretrainedFolders } from '../../recipe/sections/model.ts';
import { readBytes } from '../files.ts';
import {
  type Preprocessing,
  type TextEncoding,
  type TokenizerFile,
  vocabularySize,
} from '../preprocessing.ts';
import type { Table } from '../tables/table.ts';
import { fitVocabulary } from './tokenizer.ts';
import { openTokenizer, readTokenizerFile, TOKENIZER_FILE } from './tokenizer-file.ts';

/** tokenizer.json does not say which token ends a text. */
const USUAL_END_TOKENS = ['<|endoftext|>', '<|end_of_text|>', '</s>', '<eos>', '[EOS]', '[SEP]'];

type Tokenization = Pick<TextEncoding, 'tokenizer' | 'vocabulary' | 'size' | 'endOfText'>;

function usualEnd(file: TokenizerFile): number[] {
  return USUAL_END_TOKENS.flatMap((token) => openTokenizer(file).idOf(token) ?? []).slice(0, 1);
}

async function readConfig(folder: string): Promise<{ size: number; endOfText: number[] }> {
  const file = join(folder, 'config.json');
  if (!existsSync(file))
    throw new InputError(`${file}: no such file. model.path must be a Hugging Face model folder.`);
  const text = new TextDecoder().decode(await readBytes(file));
  let config: { vocab_size?: unknown; eos_token_id?: unknown } | null;
  try {
    config = JSON.parse(text);
  } catch {
    throw new InputError(`${file}: not valid JSON. Fetch the model again.`);
  }
  const size = config?.vocab_size;
  if (typeof size !== 'number' || !Number.isSafeInteger(size) || size < 1) {
    throw new InputError(`${file}: has no vocab_size. model.path must be the folder of a text model.`);
  }
  const isId = (id: unknown): id is number => Number.isInteger(id) && Number(id) >= 0 && Number(id) < size;
  return { size, endOfText: [config?.eos_token_id].flat().filter(isId) };
}

async function pretrainedTokenization(folder: string, stated: string): Promise<Tokenization> {
  const { size, endOfText } = await readConfig(folder);
  const path = isBuiltInTokenizer(stated) ? join(folder, TOKENIZER_FILE) : stated;
  if (path !== stated && !existsSync(path)) {
    throw new InputError(
      `${folder}: has no ${TOKENIZER_FILE}. Write one with AutoTokenizer.from_pretrained(folder).save_pretrained(folder), or name one in data.tokenizer.`,
    );
  }
  const tokenizer = readTokenizerFile(path);
  return {
    tokenizer,
    vocabulary: [],
    size,
    endOfText: endOfText.length > 0 ? endOfText : usualEnd(tokenizer).filter((id) => id < size),
  };
}

async function tokenizationOf({ data, model }: Recipe): Promise<Tokenization> {
  const [folder] = pretrainedFolders(model);
  if (folder) return pretrainedTokenization(folder.path, data.tokenizer);
  if (isBuiltInTokenizer(data.tokenizer)) return { tokenizer: data.tokenizer, vocabulary: [] };
  const tokenizer = readTokenizerFile(data.tokenizer);
  return { tokenizer, vocabulary: [], size: openTokenizer(tokenizer).size, endOfText: usualEnd(tokenizer) };
}

/** All but a `characters` or `words` vocabulary, which `withVocabulary` adds. */
export async function fitTextEncoding(recipe: Recipe): Promise<TextEncoding> {
  const { max_length, encoding } = recipe.data;
  return {
    kind: 'text',
    ...(await tokenizationOf(recipe)),
    maxLength: max_length,
    ...(encoding && { encoding }),
  };
}

/** Reads the training texts only if the tokenizer is fitted to them. */
export async function withVocabulary(
  input: TextEncoding,
  openTexts: () => AsyncIterable<string>,
  { max_vocabulary: limit = Infinity }: DataConfig,
): Promise<TextEncoding> {
  const { tokenizer } = input;
  if (tokenizer !== 'characters' && tokenizer !== 'words') return input;
  return { ...input, vocabulary: await fitVocabulary(openTexts(), tokenizer, limit) };
}

/** A model trained from scratch gets a new id if its tokenizer has no end-of-text token. */
export function withEndOfText(input: TextEncoding, { model }: Recipe): TextEncoding {
  if (input.endOfText?.length) return input;
  if (model.type === 'pretrained') {
    throw new InputError(
      `${join(model.path, 'config.json')}: has no eos_token_id below vocab_size to end each text with. Add one.`,
    );
  }
  const size = vocabularySize(input);
  return { ...input, size: size + 1, endOfText: [size] };
}

/** For texts that are read whole. Fits a built-in tokenizer to the `columns` of `train`, and leaves any other as it is. */
export async function fittedToColumns(
  input: TextEncoding,
  train: AsyncIterable<Table>,
  columns: string[],
  recipe: Recipe,
): Promise<TextEncoding> {
  if (typeof input.tokenizer === 'object') return input;
  async function* texts(): AsyncGenerator<string> {
    for await (const table of train) for (const name of columns) yield* table.texts(table.columnOf(name));
  }
  return withEndOfText(await withVocabulary(input, texts, recipe.data), recipe);
}

export function savedTextEncoding({ input }: Preprocessing): TextEncoding {
  if (input.kind === 'text') return input;
  throw new InputError(`The model was trained on ${input.kind} data, not text. Check data.format.`);
}

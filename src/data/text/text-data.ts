/** Running text, cut into windows for a language model. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { type Dataset, IGNORED_TARGET } from '../dataset.ts';
import { MAX_TEXT_BYTES, readText } from '../decode.ts';
import { filesOf } from '../files.ts';
import type { Preprocessing, TextEncoding } from '../preprocessing.ts';
import { type PreparedData, readSplits } from '../splits.ts';
import { countOf, type Warn } from '../wording.ts';
import { fitTextEncoding, savedTextEncoding } from './text-encoding.ts';
import { tokenizeAll } from './token-cache.ts';
import { joinTokens, openingTokens, type Tokens, warnOfUnknown } from './tokenizer.ts';

/** Row `i` reads tokens `[i * length, (i + 1) * length)` and predicts each one's successor. */
function windows(tokens: Tokens, length: number): Dataset {
  const realTokens = (row: number): number => Math.min(length, tokens.length - 1 - row * length);
  return {
    size: Math.ceil((tokens.length - 1) / length),
    countTargets: (rows) => rows.reduce((sum, row) => sum + realTokens(row), 0),
    batch(rows) {
      const values = new Int32Array(rows.length * length);
      const targets = new Int32Array(rows.length * length).fill(IGNORED_TARGET);
      rows.forEach((row, at) => {
        const start = row * length;
        const end = start + realTokens(row);
        values.set(tokens.subarray(start, end), at * length);
        targets.set(tokens.subarray(start + 1, end + 1), at * length);
      });
      return { inputs: { values, shape: [rows.length, length] }, targets };
    },
  };
}

async function readJoined(files: string[], encoding: string | undefined, warn: Warn): Promise<string> {
  let joined = '';
  let separator = '';
  for (const file of files) {
    const text = await readText(file, encoding, warn);
    if (joined.length + text.length > MAX_TEXT_BYTES) {
      throw new InputError(`${file}: takes the split's text over the limit of 500 MB. Use fewer files.`);
    }
    joined += separator + text;
    separator = text === '' || text.endsWith('\n') ? '' : '\n';
  }
  return joined;
}

/** Cuts off the last `fraction` of the text, never inside a character, nor inside a word that is a token. */
function cutTail(text: string, fraction: number, tokenizer: string): [string, string] {
  const continues =
    tokenizer === 'words' ? /[\p{L}\p{M}\p{N}_'’\udc00-\udfff\ud800-\udbff]/u : /[\udc00-\udfff]/;
  let cut = Math.floor(text.length * (1 - fraction));
  while (cut > 0 && continues.test(text.charAt(cut))) cut--;
  return [text.slice(0, cut), text.slice(cut)];
}

/** A tokenizer.json needs far more memory than its text, so it is given about this many characters at a time. */
const PIECE_LENGTH = 2 ** 20;

function tokenizeRunningText(text: string, input: TextEncoding): Tokens {
  if (typeof input.tokenizer === 'string') return tokenizeAll([text], input)[0];
  const pieces: string[] = [];
  const lineStart = /\n(?=\S)/g;
  for (let start = 0; start < text.length; ) {
    lineStart.lastIndex = start + PIECE_LENGTH;
    const end = lineStart.test(text) ? lineStart.lastIndex : text.length;
    pieces.push(text.slice(start, end));
    start = end;
  }
  return joinTokens([openingTokens(input), ...tokenizeAll(pieces, input)]);
}

export async function loadText(
  recipe: Recipe,
  saved: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { data } = recipe;
  const texts = await readSplits(data, (source, key) =>
    readJoined(filesOf(source, key), data.encoding, warn),
  );
  const [train, validation] =
    typeof data.validation === 'number'
      ? cutTail(texts.train, data.validation, data.tokenizer)
      : [texts.train, texts.validation];
  const input = saved ? savedTextEncoding(saved) : await fitTextEncoding(recipe, [train]);
  const encode = (text: string, key: string): Dataset => {
    const tokens = tokenizeRunningText(text, input);
    if (tokens.length < 2) {
      throw new InputError(
        `${key} has ${countOf(tokens.length, 'token')}, and needs at least 2. Give it more text.`,
      );
    }
    warnOfUnknown([tokens], input, key, warn);
    return windows(tokens, input.maxLength);
  };
  return {
    preprocessing: { input, target: { kind: 'next-token' } },
    train: encode(train, 'data.train'),
    validation: validation === undefined ? undefined : encode(validation, 'data.validation'),
    test: texts.test === undefined ? undefined : encode(texts.test, 'data.test'),
  };
}

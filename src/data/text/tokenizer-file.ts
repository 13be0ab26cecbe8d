/** A Hugging Face tokenizer.json. The padding and truncation stored in it are ignored. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { InputError, messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { unreadable } from '../files.ts';
import type { TokenizerFile } from '../preprocessing.ts';
import { withWords } from './tokenizer-words.ts';

export const TOKENIZER_FILE = 'tokenizer.json';

/** One piece of a model's input: a special token, or the first or second text. */
export type FramePart = { type: number } & ({ id: number } | { text: number });

export interface FileTokenizer {
  /** One more than the highest id. */
  size: number;
  /** Adds no special tokens. */
  tokenize(text: string): Int32Array;
  /** Skips ids that the file does not know. */
  decode(ids: number[]): string;
  idOf(token: string): number | undefined;
  /** How one text, or a pair, is set among special tokens. */
  frame(texts: number): FramePart[];
  /** The special tokens before a single text. */
  opening: number[];
}

/** The part of `@huggingface/tokenizers` used here. Its own declarations do not resolve under Node's module rules. */
interface LibraryTokenizer {
  model: { vocab: string[] };
  post_processor:
    | ((
        first: string[],
        second: string[] | null,
      ) => { tokens: string[]; tokens_pair?: string[] | null; token_type_ids?: number[] })
    | null;
  encode(text: string, options: { add_special_tokens: boolean }): { ids: number[] };
  decode(ids: number[]): string;
  token_to_id(token: string): number | undefined;
}

interface Stage {
  type: string;
  lowercase?: boolean;
  handle_chinese_chars?: boolean;
  normalizers?: Stage[];
  processors?: Stage[];
}

const ASTRAL_IDEOGRAPHS = '[\u{20000}-\u{2a6df}\u{2a700}-\u{2b81f}\u{2b920}-\u{2ceaf}\u{2f800}-\u{2fa1f}]';

/** Adds steps where the JavaScript library would otherwise differ from the Rust one that models were trained with. */
function faithful(normalizer: Stage): object {
  if (normalizer.normalizers) return { ...normalizer, normalizers: normalizer.normalizers.map(faithful) };
  const before: object[] = [];
  // JavaScript lowers a word's last sigma to ς.
  if (normalizer.lowercase || normalizer.type === 'Lowercase') {
    before.push({ type: 'Replace', pattern: { String: 'Σ' }, content: 'σ' });
  }
  // The library looks for ideographs one UTF-16 unit at a time.
  if (normalizer.handle_chinese_chars) {
    before.push({ type: 'Replace', pattern: { Regex: ASTRAL_IDEOGRAPHS }, content: ' $& ' });
  }
  return { type: 'Sequence', normalizers: [...before, normalizer] };
}

function isRoberta(processor: Stage | null): boolean {
  return processor?.type === 'RobertaProcessing' || (processor?.processors?.some(isRoberta) ?? false);
}

/** Runs the post-processor on stand-ins, so that truncation can happen before the special tokens are added. */
function frameOf(library: LibraryTokenizer, texts: number, hasTypes: boolean): FramePart[] {
  const standIns = ['\0first', '\0second'].slice(0, texts);
  const framed = library.post_processor?.([standIns[0]], texts === 2 ? [standIns[1]] : null);
  const tokens = framed ? [...framed.tokens, ...(framed.tokens_pair ?? [])] : standIns;
  return tokens.map((token, at) => {
    const text = standIns.indexOf(token);
    const type = hasTypes ? (framed?.token_type_ids?.[at] ?? Math.max(text, 0)) : 0;
    if (text >= 0) return { text, type };
    const id = library.token_to_id(token);
    if (id === undefined) throw new Error(`its special token ${token} has no id`);
    return { id, type };
  });
}

function build(content: string): FileTokenizer {
  // Required, not imported: runs without a tokenizer.json never load it, and callers stay synchronous.
  const { Tokenizer } = createRequire(import.meta.url)('@huggingface/tokenizers');
  const stored = JSON.parse(content.replace(/^\ufeff/, ''));
  const library: LibraryTokenizer = new Tokenizer(
    {
      ...stored,
      normalizer: stored.normalizer && faithful(stored.normalizer),
      pre_tokenizer: withWords(stored.pre_tokenizer, stored.model),
    },
    { clean_up_tokenization_spaces: false },
  );
  const frames = [1, 2].map((texts) => frameOf(library, texts, !isRoberta(stored.post_processor)));
  const { vocab } = library.model;
  return {
    size: vocab.length,
    tokenize: (text) => Int32Array.from(library.encode(text, { add_special_tokens: false }).ids),
    decode(ids) {
      const known = ids.filter((id) => vocab[id] !== undefined);
      return known.length > 0 ? library.decode(known) : '';
    },
    idOf: (token) => library.token_to_id(token),
    frame: (texts) => frames[texts - 1],
    opening: frames[0]
      .slice(
        0,
        frames[0].findIndex((part) => 'text' in part),
      )
      .flatMap((part) => ('id' in part ? part.id : [])),
  };
}

const opened = new WeakMap<TokenizerFile, FileTokenizer>();

export function openTokenizer(file: TokenizerFile): FileTokenizer {
  const tokenizer = opened.get(file) ?? build(file.content);
  opened.set(file, tokenizer);
  return tokenizer;
}

export function readTokenizerFile(path: string): TokenizerFile {
  let file: TokenizerFile;
  try {
    file = { content: readFileSync(path, 'utf8') };
  } catch (error) {
    throw unreadable(path, error);
  }
  try {
    openTokenizer(file);
  } catch (error) {
    throw new InputError(
      `${path}: not a usable tokenizer (${printable(messageOf(error))}). Use the ${TOKENIZER_FILE} that save_pretrained writes.`,
    );
  }
  return file;
}

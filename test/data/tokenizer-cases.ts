import { join } from 'node:path';
import * as assert from 'uvu/assert';
import type { TextEncoding } from '../../src/data/preprocessing.ts';
import { encodeSequences } from '../../src/data/text/sequences.ts';
import { createTokenizer } from '../../src/data/text/tokenizer.ts';
import { projectRoot, readJsonLines } from '../support/cli.ts';

/** What test/reference/tokenizer_cases.py prints. */
export interface TokenizerCase {
  name: string;
  tokenizer: string;
  texts: string[];
  single: number[][];
  pairs: { maxLength: number; ids: number[][]; types: number[][] }[];
}

export const tokenizerCases: TokenizerCase[] = readJsonLines(
  join(projectRoot, 'test/fixtures/reference/tokenizers.jsonl'),
);

export function tokenizerCase(name: string): TokenizerCase {
  const found = tokenizerCases.find((candidate) => candidate.name === name);
  assert.ok(found);
  return found;
}

export function assertSameIds({ tokenizer: content, texts, single, pairs }: TokenizerCase): void {
  const input: TextEncoding = {
    kind: 'text',
    tokenizer: { content },
    vocabulary: [],
    size: 2 ** 20,
    maxLength: 2 ** 20,
  };
  const encode = (columns: string[][], maxLength: number) =>
    encodeSequences(columns, { ...input, maxLength }, String, () => {});
  texts.forEach((text, row) => {
    // An input with no token at all is refused.
    const ids =
      single[row].length > 0 ? encode([[text]], input.maxLength)[0].ids : createTokenizer(input)(text);
    assert.equal([...ids], single[row], JSON.stringify(text));
  });
  for (const { maxLength, ids, types } of pairs) {
    encode([texts.slice(0, -1), texts.slice(1)], maxLength).forEach((pair, row) => {
      assert.equal([...pair.ids], ids[row], `ids of pair ${row} in ${maxLength}`);
      assert.equal([...(pair.types ?? [])], types[row], `types of pair ${row} in ${maxLength}`);
    });
  }
}

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openTokenizer } from '../../src/data/text/tokenizer-file.ts';
import { assertSameIds, tokenizerCase, tokenizerCases } from './tokenizer-cases.ts';

for (const reference of tokenizerCases) {
  test(`${reference.name} gives the ids, truncation and types of Python's tokenizers`, () =>
    assertSameIds(reference));
}

test('a unigram model takes a text of more tokens than the stack has room for', () => {
  const { tokenize } = openTokenizer({ content: tokenizerCase('t5').tokenizer });
  assert.is(tokenize('ll '.repeat(50_000).trim()).length, 150_000);
});

test('a token that spans a space is kept whole', () => {
  const stored = JSON.parse(tokenizerCase('llama2').tokenizer);
  const id = Object.keys(stored.model.vocab).length;
  stored.model.vocab[',▁'] = id;
  stored.model.merges.unshift([',', '▁']);
  assert.ok(
    openTokenizer({ content: JSON.stringify(stored) })
      .tokenize('a, b')
      .includes(id),
  );
});

test.run();

import { choice, either, type Typed } from '../spec.ts';

const BUILT_IN_TOKENIZERS = ['bytes', 'characters', 'words'] as const;
export type BuiltInTokenizer = (typeof BUILT_IN_TOKENIZERS)[number];

/** Any other value of `data.tokenizer` is a path. */
export function isBuiltInTokenizer(name: unknown): name is BuiltInTokenizer {
  return BUILT_IN_TOKENIZERS.some((builtIn) => builtIn === name);
}

const tokenizerFile: Typed<string> = {
  kind: 'scalar',
  schema: { type: 'string', pattern: '^[^\\u0000]+\\.json$' },
  expected: 'the path of a tokenizer.json',
  isPath: true,
};

export const tokenizer = either(choice(...BUILT_IN_TOKENIZERS), tokenizerFile);

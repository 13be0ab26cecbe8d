/** What makes a model folder one that transformers' `from_pretrained` opens. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'lossless-json';
import { replaceFile } from '../checkpoint/durable.ts';
import type { TargetSpec } from '../data/dataset.ts';
import { CONFIG_FILE } from '../models/pretrained/hub-config.ts';
import type { Origin } from '../models/pretrained/index.ts';
import { padTokenOf } from '../models/pretrained/padding.ts';

const TOKENIZER_COMPANIONS = [
  'tokenizer_config.json',
  'special_tokens_map.json',
  'added_tokens.json',
  'vocab.txt',
  'vocab.json',
  'merges.txt',
  'chat_template.jinja',
];

/** Keys that described the old head or the old file. */
const STALE_KEYS = [
  'num_labels',
  '_num_labels',
  'id2label',
  'label2id',
  'problem_type',
  '_name_or_path',
  'auto_map',
];

const PROBLEM_TYPES: Partial<Record<TargetSpec['kind'], string>> = {
  class: 'single_label_classification',
  'multi-label': 'multi_label_classification',
};

function labelsOf(target: TargetSpec): readonly string[] {
  switch (target.kind) {
    case 'class':
    case 'multi-label':
      return target.classes;
    case 'value':
    case 'heads':
    case 'embedding':
      return Array.from({ length: target.size }, (_, place) => `LABEL_${place}`);
    case 'preference':
      return target.heads;
    case 'next-token':
    case 'none':
      return [];
  }
}

function headConfig({ config, recipe }: Origin, target: TargetSpec): object {
  const labels = labelsOf(target);
  if (labels.length === 0) return {};
  return {
    id2label: { ...labels },
    label2id: Object.fromEntries(labels.map((label, id) => [label, id])),
    problem_type: PROBLEM_TYPES[target.kind] ?? 'regression',
    pad_token_id: padTokenOf(recipe.path, config),
  };
}

/** Numbers keep their spelling: transformers refuses a `0` where it wrote `0.0`. */
function configText(origin: Origin, target: TargetSpec): string {
  const text = new TextDecoder().decode(readFileSync(join(origin.recipe.path, CONFIG_FILE)));
  const values = parse(text, null, { onDuplicateKey: ({ newValue }) => newValue }) as object;
  const kept = Object.entries(values)
    .filter(([key]) => !STALE_KEYS.includes(key))
    .map(([key, value]) => [key, key === 'dtype' || key === 'torch_dtype' ? 'float32' : value]);
  const config = {
    ...Object.fromEntries(kept),
    architectures: [origin.architecture],
    ...headConfig(origin, target),
  };
  return `${stringify(config, null, 2)}\n`;
}

/** `hasOwnTokenizer` says that the run used the folder's tokenizer, and not another. */
export function writeHubFiles(
  folder: string,
  origin: Origin,
  target: TargetSpec,
  hasOwnTokenizer: boolean,
): void {
  replaceFile(join(folder, CONFIG_FILE), [configText(origin, target)]);
  for (const name of ['generation_config.json', ...(hasOwnTokenizer ? TOKENIZER_COMPANIONS : [])]) {
    const source = join(origin.recipe.path, name);
    if (existsSync(source)) replaceFile(join(folder, name), [readFileSync(source)]);
  }
}

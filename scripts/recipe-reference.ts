/** The Markdown page that lists every recipe key. */
import { fileKeys } from '../src/recipe/recipe.ts';
import { expectation, type Key, type Keys, type Spec } from '../src/recipe/spec.ts';

export function recipeReference(): string {
  const blocks = [
    '# Recipe reference',
    'Every key a recipe accepts. [Recipes](recipes.md) explains how files, paths and overrides combine. `npm run generate` writes this page from `src/recipe/`.',
    '## Top level',
    ...keyBlocks(fileKeys, ''),
  ];
  return `${blocks.join('\n\n')}\n`;
}

/** A table of `keys`, then a part for each that has keys of its own. */
function keyBlocks(keys: Keys, prefix: string): string[] {
  const entries = Object.entries(keys);
  if (entries.length === 0) return [];
  const table = ['| Key | Value | Default | Meaning |', '|---|---|---|---|', ...entries.map(row)].join('\n');
  return [table, ...entries.flatMap(([name, key]) => sectionBlocks(key.spec, prefix + name))];
}

function sectionBlocks(spec: Spec, keyPath: string): string[] {
  if (spec.kind === 'list') return sectionBlocks(spec.item, keyPath);
  // A group is written like the merge, whose part says it all.
  if (spec.kind === 'dictionary' && keyPath !== 'model.groups')
    return sectionBlocks(spec.value, `${keyPath}.NAME`);
  if (spec.kind === 'mapping') return [`## \`${keyPath}\``, ...keyBlocks(spec.keys, `${keyPath}.`)];
  if (spec.kind !== 'variants' || Object.keys(spec.variants).length === 0) return [];
  const variants = Object.entries(spec.variants).map(([name, { description, keys }]) => [
    `### \`${keyPath}\`: \`${name}\`${name === spec.defaultType ? ' (default)' : ''}`,
    description,
    ...keyBlocks(keys, `${keyPath}.`),
  ]);
  // A variant's own sections follow all the variants, so that headings nest.
  const split = variants.map((blocks) => [blocks.slice(0, 3), blocks.slice(3)]);
  return [`## \`${keyPath}\``, ...split.flatMap(([own]) => own), ...split.flatMap(([, nested]) => nested)];
}

function row([name, key]: [string, Key]): string {
  const value = key.spec.kind === 'mapping' ? 'a mapping' : expectation(key.spec);
  return `| \`${name}\` | ${value} | ${shownDefault(key)} | ${key.description} |`;
}

function shownDefault({ presence, spec, default: fallback }: Key): string {
  if (presence === 'required') return 'required';
  const value = spec.kind === 'variants' ? spec.defaultType : fallback;
  if (value === undefined) return '';
  return `\`${Array.isArray(value) ? `[${value.join(', ')}]` : value}\``;
}

/** The Markdown page that lists every recipe key. */
import { fileKeys } from '../src/recipe/recipe.ts';
import { expectation, type Key, type Keys, type Spec } from '../src/recipe/spec.ts';

interface Section {
  keyPath: string;
  /** What stands under its heading, were it at `keyPath`. */
  body(keyPath: string): string[];
}

export function recipeReference(): string {
  const sections = sectionsUnder(fileKeys, '');
  const blocks = [
    '# Recipe reference',
    'Every key a recipe accepts. [Recipes](recipes.md) explains how files, paths and overrides combine. `npm run generate` writes this page from `src/recipe/`.',
    '## Top level',
    ...table(fileKeys),
    // Several types may have the same section.
    ...new Set(sections.map((section) => sectionText(section, sections))),
  ];
  return `${blocks.join('\n\n')}\n`;
}

/** Sections that are written alike are spelled out once, at the shortest of their paths. */
function sectionText({ keyPath, body }: Section, sections: Section[]): string {
  const [first] = sections
    .filter((other) => other.body('').join() === body('').join())
    .map((other) => other.keyPath)
    .sort((a, b) => a.length - b.length);
  const link = `Written like [\`${first}\`](#${first.replaceAll('.', '').toLowerCase()}).`;
  return [`## \`${keyPath}\``, ...(first === keyPath ? body(keyPath) : [link])].join('\n\n');
}

function sectionsUnder(keys: Keys, prefix: string): Section[] {
  return Object.entries(keys).flatMap(([name, key]) => sectionsOf(key.spec, prefix + name));
}

/** The section of a key that has keys of its own, and then theirs. */
function sectionsOf(spec: Spec, keyPath: string): Section[] {
  if (spec.kind === 'list') return sectionsOf(spec.item, keyPath);
  if (spec.kind === 'dictionary') return sectionsOf(spec.value, `${keyPath}.NAME`);
  if (spec.kind === 'mapping')
    return [{ keyPath, body: () => table(spec.keys) }, ...sectionsUnder(spec.keys, `${keyPath}.`)];
  if (spec.kind !== 'variants' || Object.keys(spec.variants).length === 0) return [];
  const variants = Object.entries(spec.variants);
  const body = (at: string): string[] =>
    variants.flatMap(([name, { description, keys }]) => [
      `### \`${at}\`: \`${name}\`${name === spec.defaultType ? ' (default)' : ''}`,
      description,
      ...table(keys),
    ]);
  return [{ keyPath, body }, ...variants.flatMap(([, { keys }]) => sectionsUnder(keys, `${keyPath}.`))];
}

function table(keys: Keys): string[] {
  const rows = Object.entries(keys).map(row);
  return rows.length === 0
    ? []
    : [['| Key | Value | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n')];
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

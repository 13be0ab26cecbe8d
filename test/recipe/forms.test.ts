/** Recipes as people save, paste and type them: the clean file's result, or a message that names the cause. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { recipeToYaml } from '../../src/recipe/load.ts';
import { assertFaults, faults, load, TABLE } from './support.ts';

const CLEAN = `name: café
data:
  train: /a.csv # rows
  label: "kind"
  features: [x, 'my noise']
  shuffle: false
model:
  type: sequential
  layers:
    - type: linear
      units: 1024
    - relu
    - { type: linear }
optimizer:
  type: adamw
  lr: 1e-3
precision: { opt_level: O2, type: bf16 }
checkpoint:
  resume: never
`;

const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
const marked = `\ufeff${CLEAN}`;

const SAME: Record<string, string | Uint8Array> = {
  'a byte-order mark': marked,
  'UTF-16': utf16(marked),
  'big-endian UTF-16': utf16(marked).swap16(),
  'UTF-16 with no mark': utf16(CLEAN),
  'a code page in a comment': Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(CLEAN)]),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  CR: CLEAN.replaceAll('\n', '\r'),
  'mixed line ends': CLEAN.replace('\n', '\r\n'),
  'no last line end': CLEAN.trimEnd(),
  'document marks': `---\n${CLEAN}...\n`,
  'spaces and empty lines': CLEAN.replaceAll('\n', ' \t\n  \n'),
  'no-break spaces': CLEAN.replace(/(?<!my) /g, '\u00a0'),
  'no-break spaces at line ends': CLEAN.replaceAll('\n', '\u00a0\n'),
  'ideographic spaces': CLEAN.replaceAll(': ', ':\u3000'),
  'zero-width spaces': CLEAN.replaceAll('\n', '\u200b\n\u200b'),
  'typographic quotes': CLEAN.replace('"kind"', '“kind”').replace("'my noise'", '‘my noise’'),
  'German quotes': CLEAN.replace('"kind"', '„kind“'),
  'a typeset minus': CLEAN.replace('1e-3', '1e−3'),
  'tabs throughout': CLEAN.replaceAll('  ', '\t'),
  'tabs, aligned with spaces': CLEAN.replaceAll('      ', '\t\t@').replaceAll('  ', '\t').replace('@', '  '),
  'a tab on one line': CLEAN.replace('  shuffle', '\tshuffle'),
  'tabs after colons': CLEAN.replaceAll(': ', ':\t'),
  'False and No': CLEAN.replace('false', 'False\n  drop_last: No'),
  'quoted numbers and flags': CLEAN.replace(/1024|1e-3|false/g, '"$&"'),
  'names in capitals': CLEAN.replace(/adamw|relu|bf16|never/g, (name) => name.toUpperCase()).replace(
    'O2',
    'o2',
  ),
  'full-width letters': CLEAN.replace('adamw', 'ａｄａｍｗ').replace('1024', '１０２４'),
};

for (const [name, form] of Object.entries(SAME))
  test(`reads ${name}`, () => assert.equal(load(form).recipe, load(CLEAN).recipe));

test('reads Windows-1252, and says so', () => {
  const { recipe, warnings } = load(Buffer.from(`${TABLE}name: \x93caf\xe9 \x80\x94`, 'latin1'));
  assert.is(recipe.name, 'café €');
  assert.match(warnings[0], /r\.yml:2:7: .*windows-1252/);
});

const REFUSED: Array<[string, RegExp]> = [
  ['train:\n  early_stopping:\n\tpatience: 3', /^r.yml:4:1: .*Indent with spaces/],
  ['name: “a # b”', /^r.yml:2:7: This is a typographic quote/],
  ['optimizer:\n  lr: 0,001', /not "0,001". Write a number with a decimal point/],
  ['train:\n  steps: 10.000', /not 10.000. .*no thousands separator/],
  ['model: {hidden: [1,024]}', /not 024. .*no thousands separator/],
  ['model:\n  hidden: 64, 64', /square brackets/],
  ['model: {dropout: 10%}', /as a fraction/],
  ['model: {weights: None}', /For the default write null/],
  ['train: {clip_norm: None}', /For the default, write null/],
  ['checkpoint: {resume: false}', /one of auto, never.*not "false"/],
  ['optimizer:\n  lr:0.1', /a colon and a space/],
  ['optimizer: adamw.', /Did you mean "adamw"/],
];

for (const [yaml, expected] of REFUSED)
  test(`explains ${JSON.stringify(yaml)}`, () => assertFaults(faults(TABLE + yaml), expected));

test("a share in another spelling is not taken for a file's name", () => {
  for (const share of ['0,2', '20%'])
    assertFaults(faults(`data:\n  train: a.csv\n  validation: ${share}`), /must be a fraction/);
});

test("a type in another case is the base's type, and keeps its keys", () => {
  const base = { 'b.yml': `${TABLE}optimizer: {type: adamw, lr: 0.5}` };
  assert.is(load('extends: b.yml\noptimizer: AdamW', [], base).recipe.optimizer.lr, 0.5);
});

test("a column's name keeps its odd characters, also when written out", () => {
  const { recipe } = load('data: {train: a.csv, features: [prix\u00a0€, "a:\u00a0", "“b”", “c” d, Relu]}');
  assert.equal(recipe.data.features, ['prix\u00a0€', 'a:\u00a0', '“b”', '“c” d', 'Relu']);
  assert.equal(load(recipeToYaml(recipe)).recipe, recipe);
});

test.run();

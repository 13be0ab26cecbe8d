/** The recipe's parsers on generated input. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { stringify } from 'yaml';
import { InputError } from '../../src/common/errors.ts';
import { escapeEnvironment, expandEnvironment } from '../../src/recipe/environment.ts';
import { parseDuration, parseInterval } from '../../src/recipe/interval.ts';
import { loadRecipe, recipeToYaml } from '../../src/recipe/load.ts';
import { fileKeys, type Recipe } from '../../src/recipe/recipe.ts';
import { parseSize } from '../../src/recipe/size.ts';
import { scratch } from '../support/cli.ts';
import { check, damaged, textOf } from '../support/properties.ts';
import { env, TABLE } from './support.ts';

const file = join(scratch(), 'r.yml');

function read(yaml: string | Uint8Array, overrides: string[] = []): Recipe {
  writeFileSync(file, yaml);
  return loadRecipe(file, overrides).recipe;
}

/** A recipe that can be written out and read back, or diagnostics that have a place and are safe to print. */
function assertReadOrRefused(yaml: string | Uint8Array, overrides: string[] = []): void {
  let recipe: Recipe;
  try {
    recipe = read(yaml, overrides);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    assert.match(error.message, /^.+:\d+:\d+: /s);
    assert.not.match(error.message, /(?![\n\t])\p{Cc}/u);
    return;
  }
  assert.equal(read(recipeToYaml(recipe)), recipe);
}

const SOUND = `name: "a b" # note
data: {train: [a.csv, '${env('UNSET,b')}.csv'], validation: 0.1, label: y}
model:
  type: sequential
  layers:
    - &wide {type: linear, units: 8}
    - {<<: *wide, bias: no}
precision: {opt_level: O2}
log: {every: 1h30m}
`;

const SYNTAX = [
  ...':-,[]{}#&*!|>?%@"\'\\ \t\n\u00a0\u200b“”\u001b',
  ': ',
  '- ',
  '<<',
  '---',
  '!!set ',
  '!!binary ',
  '!!omap ',
  '!!pairs ',
];
const WORDS = [
  ...Object.keys(fileKeys),
  'type',
  'lr',
  'layers',
  'hidden',
  '__proto__',
  'constructor',
  '0',
  'null',
  'sgd',
];
const soup = textOf(...SYNTAX, ...WORDS, env('A'), '1e999', '.nan');

test('a damaged recipe is read or refused', () => {
  check(fc.property(damaged(Buffer.from(SOUND)), (bytes) => assertReadOrRefused(bytes)));
});

test('any run of YAML syntax is read or refused', () => {
  check(fc.property(soup, (text) => assertReadOrRefused(TABLE + text)));
});

test('any --set is read or refused', () => {
  const keyPath = fc
    .array(fc.constantFrom(...WORDS), { minLength: 1, maxLength: 4 })
    .map((names) => names.join('.'));
  const value = fc.oneof(soup, fc.json({ maxDepth: 2 }), fc.constantFrom(...WORDS));
  const override = fc.tuple(keyPath, value).map((parts) => parts.join('='));
  check(
    fc.property(fc.array(override, { maxLength: 2 }), (overrides) => assertReadOrRefused(SOUND, overrides)),
  );
});

test('--set means what the same key means in a file', () => {
  const rate = fc.double({ min: 1e-30, max: 1e30, noNaN: true });
  check(
    fc.property(rate, fc.array(fc.integer({ min: 1 })), (lr, hidden) => {
      const set = read(TABLE, [`optimizer.lr=${lr}`, `model.hidden=[${hidden}]`]);
      assert.equal([set.optimizer.lr, set.model.hidden], [lr, hidden]);
      assert.equal(set, read(TABLE + stringify({ optimizer: { lr }, model: { hidden } })));
    }),
  );
});

test("a column's or a label's name survives being written out", () => {
  const names = fc
    .oneof(soup, fc.string({ unit: 'grapheme' }))
    .filter((name) => name !== '' && !name.includes('\ufffd'));
  check(
    fc.property(names, (name) => {
      const task = { type: 'classification', class_weights: Object.fromEntries([[name, 2]]) };
      const recipe = read(JSON.stringify({ data: { train: 'a.csv', label: escapeEnvironment(name) }, task }));
      for (const each of [recipe, read(recipeToYaml(recipe))])
        assert.is(JSON.stringify([each.data.label, each.task]), JSON.stringify([name, task]));
    }),
  );
});

test('a duration is the sum of its parts', () => {
  check(
    fc.property(
      fc.tuple(fc.nat(99), fc.nat(99), fc.nat(99), fc.nat(99)),
      fc.constantFrom('', ' '),
      (parts, gap) => {
        const text = parts.flatMap((part, at) => (part ? `${part}${'dhms'[at]}` : [])).join(gap);
        const [days, hours, minutes, seconds] = parts;
        assert.is(parseDuration(text), ((days * 24 + hours) * 60 + minutes) * 60 + seconds || undefined);
      },
    ),
  );
});

test('an interval that is accepted has a length above zero', () => {
  const number = textOf(...'0019./').map((digits) => digits.slice(0, 4));
  const part = fc
    .tuple(number, fc.constantFrom(...'dhms', ' epoch', 'epochs', ''))
    .map((both) => both.join(''));
  check(
    fc.property(fc.array(part, { minLength: 1, maxLength: 2 }), (parts) => {
      let every: Recipe['log']['every'];
      try {
        every = read(TABLE, [`log.every="${parts.join('')}"`]).log.every;
      } catch (error) {
        return assert.instance(error, InputError);
      }
      const [, length] = Object.values(parseInterval(every));
      assert.ok(length > 0 && Number.isFinite(length), String(every));
    }),
  );
});

test('a size is its number times its unit', () => {
  const units = Object.entries({
    kB: 1e3,
    KB: 1e3,
    MB: 1e6,
    GB: 1e9,
    TB: 1e12,
    KiB: 2 ** 10,
    MiB: 2 ** 20,
    GiB: 2 ** 30,
    TiB: 2 ** 40,
  });
  check(
    fc.property(
      fc.nat(9999),
      fc.constantFrom('', ' '),
      fc.constantFrom(...units),
      (quarters, gap, [unit, bytes]) => {
        const { checkpoint } = read(TABLE, [`checkpoint.max_size=${quarters / 4}${gap}${unit}`]);
        assert.is(parseSize(checkpoint.max_size), (quarters / 4) * bytes);
      },
    ),
  );
});

test("escaped text comes back as it was, and a variable's value is never expanded again", () => {
  const texts = textOf('$', '${', 'env:', '${env:', '}', ',', 'HOME', '$&', ' ');
  check(
    fc.property(texts, (text) => {
      assert.equal(expandEnvironment(escapeEnvironment(text)), { text, unset: [], malformed: false });
      process.env.RECIPE_VALUE = text;
      assert.is(expandEnvironment(`<${env('RECIPE_VALUE,none')}>`).text, `<${text || 'none'}>`);
    }),
  );
});

test.run();

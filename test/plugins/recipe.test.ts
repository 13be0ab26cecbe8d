import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { reportOn } from '../../src/cli/validate.ts';
import { recipeJsonSchema } from '../../src/recipe/json-schema.ts';
import { loadRecipe, recipeToYaml } from '../../src/recipe/load.ts';
import { identify } from '../../src/run/folder/fingerprint.ts';
import { assertFaults, faults, load, TABLE } from '../recipe/support.ts';
import { scratch } from '../support/cli.ts';
import { HEADER } from './support.ts';

const MODEL = `${HEADER}export const wide = defineModel({
  name: 'wide',
  options: {
    width: { type: 'integer', minimum: 1, default: 8 },
    layers: { type: 'array', items: { type: 'integer' }, default: [] },
    mode: { type: 'string', enum: ['fast', 'slow'] },
    table: { type: 'file', optional: true },
  },
  build: () => (x) => x,
});`;
const OWN = { 'own.ts': MODEL };
const START = `${TABLE}plugins: [own.ts]\n`;

test('options are read as any keys are, and written back', () => {
  const yaml = `${START}model: {type: Wide, mode: FAST, layers: [3, '4'], table: t.bin, freeze: a}`;
  const { recipe, folder } = load(yaml, ['model.width=1e1'], OWN);
  assert.equal(recipe.model.options, { width: 10, layers: [3, 4], mode: 'fast' });
  assert.equal([recipe.model.files, recipe.model.freeze], [{ table: join(folder, 't.bin') }, ['a']]);
  assert.equal(load(recipeToYaml(recipe)).recipe, recipe);
});

test('wrong options and types are refused at their places', () => {
  assertFaults(
    faults(`${START}model: {type: wide, width: 0, widht: 1}`, [], OWN),
    /^r.yml:3:1: model.mode is missing/,
    /^r.yml:3:28: model.width must be a whole number \(at least 1\), not 0/,
    /^r.yml:3:31: Unknown key "widht" in model. Did you mean "width"/,
  );
  assertFaults(
    faults(`${START}model: wode`, [], OWN),
    /^r.yml:3:8: .*, wide, not "wode". Did you mean "wide"/,
  );
  assertFaults(faults(`${TABLE}callbacks: [mine]`), /^r.yml:2:13: .*List its file in plugins/);
  assertFaults(faults(`${START}model: wide`), /^r.yml:2:11: There is no file own.ts/);
});

const BROKEN: Array<[source: string, fault: RegExp]> = [
  ['const a: = 1;', /own.ts:3:10: Unexpected "="/],
  ["import './gone.ts';", /own.ts:3:8: Could not resolve/],
  ["import 'not-installed-here';", /own.ts:3:\d+: Cannot find module 'not-installed-here'$/],
  ['await 1;', /own.ts:3:1: A plugin cannot await/],
  ["enum A { B }\nthrow new Error('Oh' + A.B);", /own.ts:4:7: Oh0/],
  ['export const a = 1;', /exports no definition/],
  ["export default defineLoss({ name: 'A b', compute() {} });", /needs a name of small letters/],
  ["export default defineLoss({ name: 'a' });", /needs a function compute/],
  ["export default defineMetric({ name: 'a', start() {} });", /needs better/],
  ["export default defineLayer({ name: 'relu', build() {} });", /has a built-in name/],
  ["export default [1, 2].map(() => defineLayer({ name: 'a', build() {} }));", /is defined twice/],
  [
    "export default defineModel({ name: 'a', options: { freeze: { type: 'boolean' } }, build() {} });",
    /key of this name/,
  ],
  [
    "export default defineModel({ name: 'a', options: { b: { type: 'number', min: 1 } }, build() {} });",
    /no keyword "min"/,
  ],
  [
    "export default defineModel({ name: 'a', options: { b: { type: 'number', default: '' } }, build() {} });",
    /default must be a number/,
  ],
];

test('a broken plugin is the only fault, with its own place', () => {
  for (const [source, fault] of BROKEN)
    assertFaults(faults(`${START}model: a`, [], { 'own.ts': HEADER + source }), fault);
});

test('CommonJS works, and TensorFlow.js is ours even where the project has its own', () => {
  const script = `const { defineLayer } = require('trainer');
    if (require('@tensorflow/tfjs-core').version_core !== '4.22.0') throw new Error('A second copy');
    module.exports = defineLayer({ name: require('named'), build: () => (x) => x });`;
  const { recipe } = load(`${TABLE}plugins: own.cjs\nmodel: {type: sequential, layers: [same]}`, [], {
    'own.cjs': script,
    'node_modules/named/index.js': "module.exports = 'same';",
    'node_modules/@tensorflow/tfjs-core/index.js': '',
  });
  assert.is(recipe.model.layers[0].name, 'same');
});

test('validate runs no code unless it is asked to', async () => {
  const folder = scratch({
    'r.yml': 'data: {train: a.dat, reader: mine}\nplugins: own.ts\nmodel: {type: wide, width: 0, mode: fast}',
    'own.ts': `${MODEL}
      export const mine = defineReader({ name: 'mine', read: () => [] });
      require('node:fs').writeFileSync(new URL('ran', import.meta.url), '');`,
  });
  const unloaded = await reportOn([folder], true);
  assert.equal([unloaded.errors, unloaded.warnings, existsSync(join(folder, 'ran'))], [0, 3, false]);
  assert.match(unloaded.diagnostics[1].message, /"wide" is taken for a plugin's type.*--load-plugins/);
  const loaded = await reportOn([folder], false, true);
  assert.equal([loaded.errors, loaded.warnings, existsSync(join(folder, 'ran'))], [1, 0, true]);
});

test("the editors' schema takes plugins' types only where there can be plugins", () => {
  const accepts = new Ajv({ strictRequired: false }).compile(recipeJsonSchema());
  const keys = { model: { type: 'wide', width: 3 }, callbacks: ['mine'] };
  assert.ok(accepts({ plugins: ['own.ts'], ...keys }));
  assert.not.ok(accepts(keys));
  assert.not.ok(accepts({ plugins: ['own.ts'], model: { type: 'mlp', width: 3 } }));
});

test('the fingerprint has the content that decides the result, and no path', async () => {
  const files = {
    'r.yml': `${TABLE}plugins: [own.ts, watch.ts]\nmodel: {type: wide, mode: fast, table: t.bin}\ncallbacks: [watch]`,
    'own.ts': `import './helper.ts';\n${MODEL}`,
    'watch.ts': `${HEADER}export default defineCallback({ name: 'watch', create() {} });`,
    'helper.ts': '',
    't.bin': '',
    'a.csv': '',
  };
  async function fingerprintAfter(edited?: string): Promise<string> {
    const folder = scratch(files);
    if (edited) writeFileSync(join(folder, edited), `${files[edited]}\n;`);
    return (await identify(loadRecipe(join(folder, 'r.yml')).recipe)).fingerprint;
  }
  const original = await fingerprintAfter();
  assert.is(await fingerprintAfter('watch.ts'), original);
  for (const edited of ['own.ts', 'helper.ts', 't.bin'])
    assert.is.not(await fingerprintAfter(edited), original);
});

test.run();

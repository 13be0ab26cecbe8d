import { readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { digestData } from '../../src/data/digest.ts';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { parsePreprocessing } from '../../src/data/saved-preprocessing.ts';
import { scratch } from '../support/cli.ts';
import { npy, pillow } from './array-fixtures.ts';
import { assertRefused, contentOf, recipeFor } from './support.ts';

const [COLOUR, GREY, TURNED] = ['rgb.png', 'grey.png', 'exif-6.jpg'].map((name) => pillow.decoded[name]);
const PETS = { 'pets/dog/1.png': GREY.file, 'pets/dog/more/2.PNG': GREY.file, 'pets/cat/1.png': COLOUR.file };
const TABLE = 'file,kind,age\npets/dog/1.png,dog,2.5\npets\\cat\\1.png,cat,1\n';

function project(files = {}) {
  const folder = scratch({ ...PETS, ...files });
  const at = (name: string) => join(folder, name);
  const recipe = (data = {}, task = 'classification') => recipeFor(task, { train: [at('pets')], ...data });
  return { folder, at, recipe, load: (data = {}, task?: string) => loadData(recipe(data, task)) };
}

const rowOf = (dataset, row: number) => [...dataset.batch(Uint32Array.of(row)).inputs.values];

test('a folder is a class, and clutter is passed over', async () => {
  const clutter = [
    '.DS_Store',
    'cat/Thumbs.db',
    'cat/._1.png',
    '.ipynb_checkpoints/1.png',
    '__MACOSX/cat/1.png',
  ];
  const { at, load } = project(Object.fromEntries(clutter.map((name) => [`pets/${name}`, 'clutter'])));
  symlinkSync(at('pets'), at('pets/cat/loop'));
  const { train, input, target, warnings } = await load();
  assert.equal(
    [input, target.classes, warnings],
    [{ kind: 'image', height: 8, width: 12, channels: 3 }, ['cat', 'dog'], []],
  );
  assert.equal(contentOf(train).targets, [0, 1, 1]);
  assert.equal([rowOf(train, 0), rowOf(train, 2)], [[...COLOUR.pixels], [...GREY.pixels]]);
  assert.is(train.originOf(2), at('pets/dog/more/2.PNG'));
  assert.equal(contentOf((await load({ train: [at('pets/*/*.png')] })).train).targets, [0, 1]);
});

test('what is skipped or guessed is said', async () => {
  const { load } = project({
    'pets/cat/2.jpg': TURNED.file,
    'pets/bird/notes.txt': '',
    'pets/loose.png': GREY.file,
  });
  const { input, warnings } = await load();
  assert.equal([input.height, input.width], [64, 64]);
  assert.match(
    warnings.join('\n'),
    /bird: holds no images.*loose.png: skipped.*notes.txt: skipped.*differ in size/s,
  );
  assert.is((await project({ 'pets/cat/1.png': GREY.file }).load()).input.channels, 1);
});

test('the training classes serve every split, and a hold-out can be stratified', async () => {
  const more = Object.fromEntries([2, 3, 4].map((number) => [`pets/cat/${number}.png`, COLOUR.file]));
  const { at, load } = project({ ...more, 'test/dog/1.jpg': TURNED.file, 'wrong/dgo/1.png': GREY.file });
  const data = await load({ test: [at('test')], validation: 0.5, stratify: true });
  assert.equal([contentOf(data.test).shape, contentOf(data.test).targets], [[1, 8, 12, 3], [1]]);
  assert.equal(contentOf(data.validation).targets, [0, 0, 1]);
  await assertRefused(load({ test: [at('wrong')] }), /dgo\/1.png: the label "dgo" is not among/);
});

test('faults name their place', async () => {
  const { at, load } = project({
    'pets/cat/2.jpg': 'Not found',
    'all/train/a/1.png': '',
    'all/val/a/1.png': '',
    'list.csv': `${TABLE}gone.png,cat,1\n`,
  });
  await assertRefused(load(), /cat\/2.jpg: damaged/);
  await assertRefused(load({ train: [at('all')] }), /splits, not classes/);
  await assertRefused(load({ train: [at('pets/cat')] }), /no folder with images/);
  await assertRefused(load({}, 'regression'), /list the images in a table/);
  await assertRefused(
    load({ train: [at('list.csv')], image: 'file', label: 'kind' }),
    /list.csv:4:1: the image "gone.png"/,
  );
});

test('a table lists images with classes or values', async () => {
  const { at, load } = project({ 'list.csv': TABLE });
  const data = { train: [at('list.csv')], image: 'File' };
  const { train } = await load({ ...data, label: 'kind' });
  assert.equal([contentOf(train).targets, rowOf(train, 1)], [[1, 0], [...COLOUR.pixels]]);
  assert.equal(contentOf((await load({ ...data, label: 'age' }, 'regression')).train).targets, [2.5, 1]);
});

test('prediction prepares a file, a folder, a glob, a table or an array as evaluation does', async () => {
  const { folder, at, load } = project({
    'list.csv': TABLE,
    'x.npy': npy('|u1', [1, 8, 12, 3], COLOUR.pixels),
  });
  const { train, preprocessing } = await load({
    pixels: { crop: 6, normalize: true },
    augment: { shift: 2 },
  });
  const saved = parsePreprocessing(JSON.parse(JSON.stringify(preprocessing)), 'model.json');
  const cases = {
    'pets/cat/1.png': ['pets/cat/1.png'],
    pets: ['pets/cat/1.png', 'pets/dog/1.png', 'pets/dog/more/2.PNG'],
    'pets/*/1.png': ['pets/cat/1.png', 'pets/dog/1.png'],
    'list.csv': ['pets/dog/1.png', 'pets/cat/1.png'],
    'x.npy': undefined,
  };
  for (const [name, files] of Object.entries(cases)) {
    const input = await readPredictionInput(at(name), saved);
    assert.equal(
      input.files?.map((file) => relative(folder, file)),
      files,
    );
    assert.equal(
      [...input.inputs(Uint32Array.of(files?.indexOf('pets/cat/1.png') ?? 0)).values],
      rowOf(train, 0),
      name,
    );
  }
});

test("the fingerprint follows the images' content and classes, not their names", async () => {
  const { at, recipe } = project({ 'list.csv': TABLE });
  const digest = async (data = {}) =>
    (await digestData(recipe(data).data)).map(({ sha256 }) => sha256).join();
  const table = { train: [at('list.csv')], image: 'file', label: 'kind' };
  const [folders, listed] = [await digest(), await digest(table)];
  renameSync(at('pets/dog/more/2.PNG'), at('pets/dog/3.png'));
  writeFileSync(at('pets/dog/.DS_Store'), '');
  assert.is(await digest(), folders);
  renameSync(at('pets/dog'), at('pets/wolf'));
  assert.is.not(await digest(), folders);
  renameSync(at('pets/wolf'), at('pets/dog'));
  writeFileSync(at('pets/dog/1.png'), COLOUR.file);
  assert.is.not(await digest(), folders);
  assert.is.not(await digest(table), listed);
});

test('many images are decoded once, and again when one changes', async () => {
  const many = Array.from({ length: 200 }, (_, number) => [`pets/dog/copy-${number}.png`, GREY.file]);
  const { at, load } = project(Object.fromEntries(many));
  const cache = scratch();
  process.env.TRAINER_DATA_CACHE = cache;
  const first = async () => rowOf((await load({ pixels: { size: [8, 12], channels: 3 } })).train, 0);
  assert.equal(await first(), [...COLOUR.pixels]);
  assert.ok(readdirSync(cache).some((name) => name.startsWith('rows-')));
  assert.equal(await first(), [...COLOUR.pixels]);
  writeFileSync(at('pets/cat/1.png'), GREY.file);
  assert.equal(await first(), [...GREY.pixels]);
});

test.run();

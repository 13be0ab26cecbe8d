import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { drawBlueprint } from '../../src/run/blueprint.ts';
import type { Hints } from '../../src/run/draft/draft.ts';
import { draftRecipe } from '../../src/run/draft/index.ts';
import { runRecipe } from '../../src/run/run.ts';
import { projectRoot, scratch, trainer } from '../support/cli.ts';
import { failureOf } from '../support/runs.ts';
import { sampleFolder } from '../support/samples.ts';

const test = suite('trainer init');
const VEGA = join(projectRoot, 'node_modules/vega-datasets/data');

/** Drafts a recipe in a folder of its own, and builds all that it describes. */
async function draft(data: string, hints: Hints = {}) {
  const file = join(scratch(), 'recipe.yml');
  const { text, warnings } = await draftRecipe(data, hints, dirname(file));
  writeFileSync(file, text);
  const { recipe } = loadRecipe(file);
  return { file, text, warnings, ...drawBlueprint(recipe, await loadData(recipe)) };
}

function table(rows: number, rowAt: (row: number) => object) {
  const lines = Array.from({ length: rows }, (_, row) => JSON.stringify(rowAt(row)));
  return join(scratch({ 'rows.jsonl': lines.join('\n') }), 'rows.jsonl');
}

test('the recipe for penguins tells their species', async () => {
  const { file } = await draft(join(VEGA, 'penguins.json'), { label: 'species' });
  const loaded = loadRecipe(file, [
    `output=${join(scratch(), 'run')}`,
    'threads=1',
    'train.evaluate_every=200',
  ]);
  const { results } = await runRecipe(loaded, { fresh: false, listener() {} });
  assert.ok((results.validation?.accuracy ?? 0) > 0.95);
});

test('a label of amounts is regression, rows without one are skipped, and names are left out', async () => {
  const { recipe, text } = await draft(join(VEGA, 'cars.json'), { label: 'Miles_per_Gallon' });
  assert.is(recipe.task.type, 'regression');
  assert.match(text, 'missing_label: skip # 8 rows with no label');
  assert.match(text, /features: \[Cylinders, .*Origin\] # left out: "Name" \(names\)/);
});

test('whole numbers are classes if they are few, or count up evenly', async () => {
  const taskOf = async (label: (row: number) => number, hints: Hints = {}) =>
    (
      await draft(
        table(300, (row) => ({ x: row % 7, y: label(row) })),
        { label: 'y', ...hints },
      )
    ).recipe.task.type;
  assert.is(await taskOf((row) => 10 * (row % 5)), 'classification');
  assert.is(await taskOf((row) => row % 30), 'classification');
  assert.is(await taskOf((row) => 20 + (row % 30)), 'regression');
  assert.is(await taskOf((row) => (row % 5) / 2), 'regression');
  assert.is(await taskOf((row) => row % 5, { task: 'regression' }), 'regression');
});

test('ids, constants and a column with a stray word are left out, and rare classes weigh more', async () => {
  const file = table(400, (row) => ({
    n: row,
    user_id: 7 * row,
    year: 2020,
    age: row === 9 ? 'unknown age' : row % 50,
    x: row % 3,
    y: row % 16 === 0,
  }));
  const { recipe, text, warnings } = await draft(file, { label: 'y' });
  assert.equal(recipe.data.features, ['x']);
  assert.match(warnings[0], /rows\.jsonl:10:\d+: "unknown age"/);
  assert.match(text, 'class_weights: balanced');
  assert.match(text, /train: \.\.\/case-\w+\/rows\.jsonl/);
});

test('column names stay text, in values and in comments', async () => {
  const names = [
    'true',
    '12',
    'null',
    'a: b # c',
    `\${env:HOME}`,
    '__proto__',
    '*a',
    'x\nseed: 7',
    '\u001b[2J\u009b',
    'No',
  ];
  const file = table(30, (row) =>
    Object.fromEntries([
      ...names.map((name) => [name, row % 4]),
      ['z\nseed: 7\u2028', 1],
      ['y\nseed: 7', row % 2],
    ]),
  );
  const { recipe, text } = await draft(file, { label: 'y\nseed: 7' });
  assert.equal(recipe.data.features?.toSorted(), names.toSorted());
  assert.is(recipe.seed, 0);
  assert.not.match(text, /(?!\n)\p{Cc}/u);
});

test('prose is read word by word, or by a pretrained model', async () => {
  const file = table(40, (row) => ({ review: `the film is very good and so is part ${row}`, y: row % 2 }));
  const { data, model } = (await draft(file, { label: 'y' })).recipe;
  assert.equal([data.text, data.tokenizer, model.type], [['review'], 'words', 'encoders']);
  const unspaced = table(40, (row) => ({ review: `这部电影很好，第${row}集也很好看`, y: row % 2 }));
  assert.is((await draft(unspaced, { label: 'y' })).recipe.data.tokenizer, 'characters');
  const { recipe } = await draft(file, {
    label: 'y',
    model: join(projectRoot, 'test/fixtures/pretrained/bert'),
  });
  assert.equal([recipe.data.text, recipe.model.type], [['review'], 'pretrained']);
});

test('images, in folders of splits or listed in a table, are made small and keep their proportions', async () => {
  const image = await sharp({ create: { width: 200, height: 100, channels: 3, background: 'red' } })
    .png()
    .toBuffer();
  const paths = ['train', 'val'].flatMap((split) =>
    Array.from({ length: 12 }, (_, at) => `${split}/${at % 2 ? 'cat' : 'dog'}/${at}.png`),
  );
  const list = `file,kind\n${paths.map((path) => `${path},${path.split('/')[1]}`).join('\n')}`;
  const folder = scratch({ ...Object.fromEntries(paths.map((path) => [path, image])), 'list.csv': list });
  const inFolders = await draft(folder);
  assert.equal(inFolders.data.input, { kind: 'image', height: 32, width: 64, channels: 3 });
  assert.is(inFolders.data.validation?.size, 12);
  assert.equal((await draft(join(folder, 'list.csv'), { label: 'kind' })).data.input, inFolders.data.input);
});

test('numbers, texts and images in one table each get an encoder', async () => {
  const image = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'red' } })
    .png()
    .toBuffer();
  const rows = Array.from({ length: 40 }, (_, row) => {
    const prose = `this is what was said of part ${row}`;
    return `${row % 7},${prose},${prose},photos\\${row % 2}.png,https://example.com/${row}.jpg,${row % 2}`;
  });
  const list = ['size,title,review,photo,poster,y', ...rows].join('\n');
  const folder = scratch({ 'photos/0.png': image, 'photos/1.png': image, 'list.csv': list });
  const { recipe, text } = await draft(join(folder, 'list.csv'), { label: 'y' });
  assert.equal(Object.keys(recipe.data.inputs).sort(), ['features', 'image', 'text', 'text_2']);
  assert.match(text, 'left out: "poster" (images that were not found)');
});

test('arrays of images get convolutions, and a text a language model', async () => {
  const folder = sampleFolder();
  const arrays = await draft(join(folder, 'images.idx'), { label: join(folder, 'labels.idx') });
  assert.equal([arrays.recipe.model.type, arrays.task.outputs], ['sequential', 3]);
  assert.is((await draft(join(folder, 'text.txt'))).recipe.model.type, 'gpt');
});

test('what cannot be learned is refused', async () => {
  const file = table(30, (row) => ({ same: 'a', name: `n${row}`, x: row % 3 }));
  const refusal = async (hints: Hints) => (await failureOf(draft(file, hints))).message;
  assert.match(await refusal({}), /--label\. The columns are:\n {2}"same"\n {2}"name"\n {2}"x"/);
  assert.match(await refusal({ label: 'same' }), /the same in every row/);
  assert.match(await refusal({ label: 'name' }), /a different value in most rows/);
  assert.match(await refusal({ label: 'x' }), /no column to learn from/);
});

test('the command never overwrites', () => {
  const folder = scratch({ 'recipe.yml': 'mine' });
  const { status, stderr } = trainer(folder, ['init', join(VEGA, 'penguins.json'), '--label', 'Species']);
  assert.is(status, 2);
  assert.match(stderr, /exists already/);
  assert.is(readFileSync(join(folder, 'recipe.yml'), 'utf8'), 'mine');
});

test.run();

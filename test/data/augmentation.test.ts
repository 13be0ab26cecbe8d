import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { randomKey } from '../../src/common/random.ts';
import { randomWindow } from '../../src/data/images/window.ts';
import { loadData } from '../../src/data/load.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { assertClose } from '../support/samples.ts';
import { npy } from './array-fixtures.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

/** Two copies of one image. */
function load(height: number, width: number, values: number[], data: object) {
  const train = {
    inputs: fileWith(npy('|u1', [2, height, width], Uint8Array.of(...values, ...values)), 'x.npy'),
    labels: fileWith(npy('|u1', [2], Uint8Array.of(0, 1)), 'y.npy'),
  };
  return loadData(recipeFor('classification', { train, ...data }));
}

async function variations(height: number, width: number, values: number[], data: object) {
  const { train } = await load(height, width, values, data);
  const drawn = (firstSample: number) =>
    train.batch(Uint32Array.of(0), { key: randomKey(0), firstSample }).inputs.values.join('');
  return [...new Set(Array.from({ length: 200 }, (_, sample) => drawn(sample)))].sort().join(' ');
}

test('flips and shifts give exactly the images they should', async () => {
  const square = (augment: object) => variations(2, 2, [1, 2, 3, 4], { augment });
  assert.is(await square({ flip: 'horizontal' }), '1234 2143');
  assert.is(await square({ flip: 'vertical' }), '1234 3412');
  assert.is(await square({ flip: 'both' }), '1234 2143 3412 4321');
  assert.is(await square({ shift: 1 }), '0001 0012 0020 0103 0300 1234 2040 3400 4000');
  assert.is(await square({ crop_area: [1, 1], flip: 'horizontal' }), '1234 2143');
  const cropped = { pixels: { crop: 1 }, augment: { shift: 1 } };
  assert.is(await variations(3, 3, [1, 2, 3, 4, 5, 6, 7, 8, 9], cropped), '1 2 3 4 5 6 7 8 9');
});

test('a random crop stays inside the image, and spans the stated areas', () => {
  const areas = Array.from({ length: 500 }, (_, sample) => {
    const [rows, columns] = randomWindow([20, 40], [8, 8], { crop_area: [0.25, 1] }, randomKey(sample));
    assert.ok(rows.start >= 0 && rows.start + rows.length <= 20);
    assert.ok(columns.start >= 0 && columns.start + columns.length <= 40);
    return (rows.length * columns.length) / 800;
  });
  assertClose([Math.min(...areas), Math.max(...areas)], [0.25, 1], 0.01);
});

test('evaluation is resized, cropped and normalised, and never augmented', async () => {
  const seen = async (pixels: object) =>
    contentOf((await load(1, 4, [0, 51, 153, 255], { pixels, augment: { shift: 3 } })).train).inputs;
  assertClose(await seen({ crop: [1, 2] }), [0.2, 0.6, 0.2, 0.6], 1e-6);
  assertClose(await seen({ size: 1 }), [0.4, 0.4], 1e-6);
  assertClose(await seen({ crop: [1, 2], normalize: true }), [-1, 1, -1, 1], 1e-6);
  assertClose(await seen({ crop: 1, normalize: { mean: [0.5], deviation: [0.1] } }), [-3, -3], 1e-6);
  await assertRefused(seen({ crop: 2 }), /larger than the images/);
  await assertRefused(seen({ normalize: { mean: [0, 0, 0], deviation: [1] } }), /have 1 channel/);
});

test('keys that cannot work together are refused at validation', () => {
  const cases = {
    'train: photos, pixels: {fit: contain}': /goes with data.pixels.size/,
    'train: photos, pixels: {size: [8, 16], crop: 12}': /crop is larger/,
    'train: photos, pixels: {channels: 1, normalize: {mean: [0, 0, 0], std: 1}}': /one a channel/,
    'train: photos, augment: {crop_area: [1, 0.5]}': /Swap the two/,
    'train: a.npz, pixels: {channels: 1}': /no effect on arrays/,
    'train: a.csv, image: file, pixels: {layout: channels-first}': /no effect on image files/,
    'train: a.csv, image: file, label: file': /names the label/,
    'train: a.csv, augment: {shift: 1}': /data.augment has no effect/,
  };
  for (const [data, message] of Object.entries(cases)) {
    assert.throws(() => loadRecipe(fileWith(`data: {${data}}`, 'recipe.yml')), message, data);
  }
});

test('a batch is augmented alike however it is cut, and anew at each step', async () => {
  const pixels = Array.from({ length: 25 }, (_, at) => 10 * at);
  const { train } = await load(5, 5, pixels, { augment: { crop_area: [0.5, 1], shift: 2, flip: 'both' } });
  const rows = Uint32Array.of(0, 1, 1, 0, 0);
  const part = (step: number, first: number, end: number) => [
    ...train.batch(rows.subarray(first, end), { key: randomKey(step), firstSample: first }).inputs.values,
  ];
  assert.equal([...part(1, 0, 2), ...part(1, 2, 5)], part(1, 0, 5));
  assert.not.equal(part(2, 0, 5), part(1, 0, 5));
});

test.run();

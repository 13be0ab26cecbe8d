import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/common/errors.ts';
import { digestArrays } from '../../src/data/arrays/array-digest.ts';
import { storeArray } from '../../src/data/arrays/stored-array.ts';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { scratch } from '../support/cli.ts';
import { check, damaged } from '../support/properties.ts';
import { npy, numpy } from './array-fixtures.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const { files } = numpy;
const folder = scratch({
  ...files,
  'x.npy.gz': gzipSync(files['x.npy']),
  'keras.npz.gz': gzipSync(files['keras.npz']),
  'x-0.part': files['x.npy'],
  'x-1.part': gzipSync(files['version-2.npy']),
  'y-0.part': files['str.npy'],
  'y-1.part': files['big-str.npy'],
});
const at = (name: string) => join(folder, name);
const load = (inputs: string, labels = 'y.npy', task = 'classification' as const, rest = {}) =>
  loadData(recipeFor(task, { train: { inputs: at(inputs), labels: at(labels) }, normalize: false, ...rest }));
const X = [1, 2, 3, 4, 5, 6];

async function stored(content: Uint8Array) {
  const { column, rowShape } = await storeArray(
    { files: [fileWith(content, 'array')], wanted: 'x_train' },
    () => {},
  );
  return { shape: [column.size, ...rowShape], values: [...column.range(0, column.size)] };
}

test('every dtype reads as NumPy reads it, in both byte orders and both memory orders', async () => {
  for (const [name, { file, values }] of Object.entries(numpy.dtypes)) {
    assert.equal((await stored(file)).values.map(Math.fround), values, name);
  }
});

test('later versions, gzip and named arrays give the same rows', async () => {
  for (const name of [
    'x.npy',
    'version-2.npy',
    'version-3.npy',
    'x.npy.gz',
    'other.npz:spectra',
    'keras.npz',
  ]) {
    assert.equal(contentOf((await load(name)).train), { shape: [3, 2], inputs: X, targets: [1, 0, 1] }, name);
  }
});

test('an .npz gives each split the arrays that are named for it', async () => {
  for (const name of ['keras.npz', 'deflated.npz', 'keras.npz.gz']) {
    const data = await loadData(
      recipeFor('classification', { train: [at(name)], test: [at(name)], normalize: false }),
    );
    assert.equal(contentOf(data.train).inputs, X);
    assert.equal(contentOf(data.test), { shape: [2, 2], inputs: [11, 12, 13, 14], targets: [0, 1] });
    const rows = await readPredictionInput(`${at(name)}:x_train`, data.preprocessing);
    assert.equal([...rows.inputs(Uint32Array.of(2)).values], [5, 6]);
  }
  const whole = (name: string, rest = {}) =>
    loadData(recipeFor('classification', { train: [at(name)], ...rest }));
  assert.equal(contentOf((await whole('unnamed.npz')).train).targets, [1, 0, 1]);
  await assertRefused(
    whole('keras.npz', { validation: [at('keras.npz')] }),
    /the validation labels.*"x_test"/,
  );
  await assertRefused(whole('other.npz'), /"spectra", "doubled", "kinds".*FILE\.npz:NAME/);
  await assertRefused(whole('x.npy'), /\{inputs: PATH, labels: PATH\}/);
  await assertRefused(load('other.npz:spectre'), /Did you mean "spectra"/);
});

test("an array's name is part of the fingerprint", () => {
  const [one, other] = ['spectra', 'doubled'].map((name) => digestArrays(at(`other.npz:${name}`), 'key')[0]);
  assert.is.not(one.sha256, other.sha256);
});

test('labels may be names, truth values, large ids, one-hot rows or values', async () => {
  const cases = {
    'str.npy': ['crème', '🐈'],
    'big-str.npy': ['crème', '🐈'],
    'bytes.npy': ['crème', '🐈'],
    'ids.npy': ['1152921504606846976', '1152921504606846977'],
    'one-hot.npy': ['0', '1'],
    'bool.npy': ['true', 'false'],
    'column.npy': ['7', '3'],
  };
  for (const [name, [one, other]] of Object.entries(cases)) {
    const { train, target } = await load('x.npy', name);
    assert.equal(
      contentOf(train).targets.map((number) => target.classes[number]),
      [one, other, one],
      name,
    );
  }
  assert.equal(contentOf((await load('x.npy', 'values.npy', 'regression')).train).targets, [0.5, -1.25, 3]);
  await assertRefused(load('x.npy', 'values.npy'), /row 1: .*task: regression/);
  await assertRefused(load('x.npy', 'str.npy', 'regression'), /holds text/);
});

test('shards are joined in name order, and must match', async () => {
  const { train } = await load('x-*.part', 'y-*.part');
  assert.equal(contentOf(train), { shape: [6, 2], inputs: [...X, ...X], targets: [0, 1, 0, 0, 1, 0] });
  assert.is(train.originOf(4), `${at('x-1.part')}: row 2`);
  await assertRefused(load('x-*.part'), /has 3 labels, but .* with 1 other file has 6 rows/);
  await assertRefused(load('{last,x}.npy'), /each row is 2 float32, but in .* 5×6×3 uint8/);
});

test('images are the same with channels first, last or in Fortran order', async () => {
  const expected = Uint8Array.from({ length: 90 }, (_, index) => 90 + index);
  for (const name of ['last.npy', 'first.npy', 'fortran.npy']) {
    const { train, input, preprocessing, warnings } = await load(name, 'two.npy');
    assert.equal([input, warnings], [{ kind: 'image', height: 5, width: 6, channels: 3 }, []]);
    assert.equal(train.batch(Uint32Array.of(1)).inputs.values, expected);
    assert.equal(
      (await readPredictionInput(at('first.npy'), preprocessing)).inputs(Uint32Array.of(1)).values,
      expected,
    );
  }
  const { input } = await load('last.npy', 'two.npy', 'classification', {
    pixels: { layout: 'channels-first' },
  });
  assert.equal(input, { kind: 'image', height: 6, width: 3, channels: 5 });
  await assertRefused(load('x.npy', 'y.npy', 'classification', { augment: { shift: 1 } }), /not an image/);
});

test('what is not a plain array is refused with the mend', async () => {
  await assertRefused(load('x.npy', 'object.npy'), /pickled Python objects.*astype\(str\)/);
  await assertRefused(load('record.npy'), /named fields/);
  await assertRefused(load('complex.npy'), /dtype "<c8"/);
  await assertRefused(load('x.npy', 'date.npy'), /dtype "<M8\[D\]"/);
  await assertRefused(load('scalar.npy'), /one value/);
});

test('limits and damage are refused before anything is unpacked', async () => {
  await assertRefused(stored(Buffer.from('\x93NUMPY\x02\x00\xff\xff\xff\x7f', 'latin1')), /limit is 10000/);
  await assertRefused(stored(gzipSync(npy('<f4', [2 ** 20, 2 ** 20], new Uint8Array(8)))), /over 200 times/);
  await assertRefused(stored(gzipSync(npy('|u1', [1, 2 ** 29], new Uint8Array(8)))), /limit is 256 MiB/);
  await assertRefused(stored(gzipSync(npy('|u1', [2, 2], new Uint8Array(8)))), /more bytes follow/);
  const bomb = Buffer.from(files['deflated.npz']);
  bomb.writeUInt32LE(2 ** 32 - 2, bomb.indexOf('PK\x01\x02') + 24);
  await assertRefused(stored(bomb), /x_train: .* over 200 times/);
  const flipped = Buffer.from(files['keras.npz']);
  flipped[flipped.indexOf('\n', flipped.indexOf('shape')) + 2] ^= 1;
  await assertRefused(stored(flipped), /checksum is wrong/);
});

test('any shape comes back whole, as idx or in either order as npy', async () => {
  const shapes = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 2, maxLength: 4 });
  const property = fc.asyncProperty(shapes, fc.boolean(), async (shape, isGzipped) => {
    const values = Array.from(
      { length: shape.reduce((count, side) => count * side) },
      (_, place) => place % 251,
    );
    const fortran = new Uint8Array(values.length);
    for (const [place, value] of values.entries()) {
      let [left, to] = [place, 0];
      for (const side of shape.toReversed())
        [left, to] = [Math.floor(left / side), to * side + (left % side)];
      fortran[to] = value;
    }
    const idx = Uint8Array.of(0, 0, 8, shape.length, ...shape.flatMap((side) => [0, 0, 0, side]), ...values);
    for (const file of [idx, npy('|u1', shape, Uint8Array.from(values)), npy('|u1', shape, fortran, true)]) {
      assert.equal(await stored(isGzipped ? gzipSync(file) : file), { shape, values });
    }
  });
  await check(property);
});

const SOUND = {
  idx: Uint8Array.of(0, 0, 8, 2, 0, 0, 0, 3, 0, 0, 0, 2, ...X),
  npy: files['x.npy'],
  'stored npz': files['keras.npz'],
  'deflated npz': files['deflated.npz'],
};

for (const [format, whole] of Object.entries(SOUND)) {
  test(`a damaged ${format} file is read whole or refused`, async () => {
    const property = fc.asyncProperty(damaged(whole), async (bytes) => {
      const result = await stored(bytes).catch((error) => error);
      if (result instanceof InputError) return;
      if (result instanceof Error) throw result;
      assert.is(
        result.values.length,
        result.shape.reduce((count, side) => count * side),
      );
      // Only an npz has a checksum.
      if (format.endsWith('npz')) assert.equal(result.values, X);
    });
    await check(property);
  });
}

test.run();

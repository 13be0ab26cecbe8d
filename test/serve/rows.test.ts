/** Rows in memory, for each kind of model. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/common/errors.ts';
import { PixelAllowance } from '../../src/data/raw/array-field.ts';
import { withDryEngine } from '../../src/engine/dry/start.ts';
import { openPredictor, Predictor } from '../../src/run/inference/predictor.ts';
import { openTrainedModel } from '../../src/run/inference/trained-model.ts';
import { failureOf } from '../support/runs.ts';
import { assertAlike, EXAMPLES, picture, TABLE_ROWS, trained } from './support.ts';

const ignore = () => {};
const models = {};

async function opened(name) {
  const example = await trained(name);
  return { ...example, predictor: await openPredictor(example.model, ignore, { threads: 1 }) };
}

async function modelOf(name) {
  models[name] ??= await opened(name);
  return models[name];
}

async function assertRefused(name, faults: Array<[row: unknown, start: string]>) {
  const { predictor, rows } = await modelOf(name);
  for (const [row, start] of faults) {
    const error = await failureOf(predictor.predict([rows[0], row], ignore));
    assert.instance(error, InputError, error.stack);
    assert.is(error.message.slice(0, start.length), start);
  }
}

for (const name of Object.keys(EXAMPLES)) {
  test(`${name}: the rows get what predict and mode: test give, together or alone`, async () => {
    const { predictor, rows, assertAgreed } = await modelOf(name);
    const together = await predictor.predict(rows, ignore);
    await assertAgreed(together);
    for (const at of [1, 2]) assertAlike(await predictor.predict([rows[at]], ignore), [together[at]]);
  });
}

test("a table's faults name the row and the field", async () => {
  const [good] = TABLE_ROWS;
  const { age: _, ...ageless } = good;
  await assertRefused('table', [
    [null, 'rows[1]: this is not an object. Each row is an object with "age", "home town"'],
    [[1, 2], 'rows[1]: this is not an object'],
    [{}, 'rows[1].age: this field is missing. Each row is'],
    [{ ...ageless, agee: 3 }, 'rows[1].age: this field is missing. Is "agee" meant for it?'],
    [JSON.parse(`{"__proto__": ${JSON.stringify(good)}}`), 'rows[1].age: this field is missing'],
    [{ ...good, age: 'old\u001b[2J' }, 'rows[1].age: "old\\u001b[2J" in column "age" is not a number'],
    [{ ...good, age: 1e39 }, 'rows[1].age: "1e+39" in column "age" is too large'],
    [{ ...good, 'home town': ['Oslo'] }, 'rows[1]["home town"]: "home town" holds a list'],
    [{ ...good, joined: '01/02/2024' }, 'rows[1].joined: "01/02/2024" in column "joined" is a date, and'],
    [{ ...good, taste: [1] }, 'rows[1].taste: "taste" must be a list of 2 numbers'],
    [{ ...good, taste: [3e38, 0] }, "rows[1]: the model's output is not finite"],
  ]);
});

test('no row has a say in how another is read', async () => {
  const { predictor } = await modelOf('table');
  const withAges = (...ages) =>
    predictor.predict(
      ages.map((age) => ({ ...TABLE_ROWS[0], age })),
      ignore,
    );
  // In one column of a file, the first two would make a thousands separator of the point.
  assertAlike(await withAges('30,5', '31,5', '32.500'), await withAges(30.5, 31.5, 32.5));
});

test('what is filled in or cut is told, a few times at most', async () => {
  const warningsOf = async (name, rows) => {
    const warnings = [];
    await (await modelOf(name)).predictor.predict(rows, (message) => warnings.push(message));
    return warnings;
  };
  const [filled, unseen] = await warningsOf('table', [{ ...TABLE_ROWS[3], 'home town': 'Rome' }]);
  assert.match(filled, 'rows[0].age: column "age" has 1 missing value');
  assert.match(unseen, 'not seen in training, such as "Rome"');
  assert.is((await warningsOf('table', Array(100).fill(TABLE_ROWS[3]))).length, 21);
  const text = 'a fine cast '.repeat(9);
  assert.match((await warningsOf('text pairs', [{ text, second: '' }]))[0], 'rows[0].text: cut to');
  assert.match((await warningsOf('language model', [{ text }]))[0], 'loses its start');
});

test('faults in texts and vectors', async () => {
  await assertRefused('text pairs', [
    [{ text: 'dull' }, 'rows[1].second: this field is missing'],
    [{ text: 'dull', second: [1] }, 'rows[1].second: "second" holds a list'],
  ]);
  await assertRefused('language model', [[{ text: '' }, 'rows[1].text: this prompt has no tokens']]);
  await assertRefused('vectors', [
    [{ features: [1, 2] }, "rows[1].features: each row is 2, but the training data's are 5"],
    [{ features: [1, 2, '3', 4, 5] }, 'rows[1].features[2]: must be a number'],
    [{ features: 7 }, 'rows[1].features: must be a list'],
  ]);
  const [{ user: _, ...unknown }] = (await modelOf('several inputs')).rows;
  await assertRefused('several inputs', [
    [unknown, 'rows[1].user.age: this field is missing'],
    [{ ...unknown, user: { age: 'old' } }, 'rows[1].user: "old" in column "user.age"'],
  ]);
});

test('an image is never a path or an address, and its lists must be those of training', async () => {
  const { rows, model } = await modelOf('grey pixels');
  const [{ image }] = rows;
  const svg = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="5" height="6"/>').toString(
    'base64',
  );
  await assertRefused(
    'grey pixels',
    [
      [`${model}/model.json`, ': this is not base64, and no path or URL is opened'],
      ['http://example.invalid/a.png', ': this is not base64'],
      [null, ': this is not base64'],
      [7, ': this is not an image'],
      ['AAAA', ': damaged, or not a JPEG'],
      [svg, ': svg is not read'],
      [image.flat(), ': this list is flat. Nest it as 6×5×1'],
      [image.slice(1), ": each row is 5×5×1, but the training data's are 6×5×1"],
      [image.with(2, [1]), '[2]: must be a list of 5 items'],
      [image.with(2, [0, 0.5, 0, 0, 0]), '[2][1]: must be a whole number from 0 to 255'],
      [[[[[1]]]], ': must be a list of numbers'],
      [[[]], ': must be a list of numbers'],
    ].map(([value, rest]) => [{ image: value }, `rows[1].image${rest}`]),
  );
});

test("a file's bytes, base64 and a data URL are one image, which shares a batch with lists", async () => {
  const { predictor, rows } = await modelOf('float planes');
  const bytes = await picture(0);
  const forms = [bytes, bytes.toString('base64url'), `data:image/png;base64,${bytes.toString('base64')}`];
  const [alone] = await predictor.predict([{ image: bytes }], ignore);
  const [listed] = await predictor.predict([rows[0]], ignore);
  const mixed = await predictor.predict([...forms.map((image) => ({ image })), rows[0]], ignore);
  assertAlike(mixed, [alone, alone, alone, listed]);
});

test('the images of a request share a limit of pixels', async () => {
  const { predictor, rows } = await modelOf('image files');
  const pixels = new PixelAllowance();
  pixels.spend(100e6 - 9 * 12, 'earlier rows');
  const row = { value: rows[0], place: 'rows[0]', warn: ignore, pixels };
  assert.ok('prediction' in (await predictor.predictEach([row]))[0]);
  assert.match(
    (await predictor.predictEach([row]))[0].error.message,
    'rows[0].photo: over the limit of 100 million',
  );
});

test('a row that the model itself fails on does not fail its batch', async () => {
  const { model, predictor, rows } = await modelOf('vectors');
  const fussy = await openTrainedModel(model, ignore, { threads: 1 });
  const sound = fussy.network.model;
  function forward(x, pass) {
    if (x.dataSync().some((value) => value > 100)) throw new Error('out of range');
    return sound.forward(x, pass);
  }
  fussy.network.model = { ...sound, forward };
  const batch = [rows[0], { features: [1e6, 0, 0, 0, 0] }, rows[1]];
  const [first, bad, last] = await new Predictor(fussy).predictEach(
    batch.map((value) => ({ value, place: 'row', warn: ignore })),
  );
  assert.is(bad.error.message, 'out of range');
  assertAlike([first.prediction, last.prediction], await predictor.predict(rows.slice(0, 2), ignore));
});

test('a model outlasts another engine, but not its own disposal', async () => {
  const { predictor, rows } = await modelOf('table');
  const before = await predictor.predict(rows, ignore);
  await withDryEngine(ignore);
  assert.equal(await predictor.predict(rows, ignore), before);
  predictor.dispose();
  assert.match((await failureOf(predictor.predict(rows, ignore))).message, 'has been disposed of');
});

test.run();

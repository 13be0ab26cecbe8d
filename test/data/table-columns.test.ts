/** Dates, row ids, missing labels and the stratified hold-out. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { splitRows } from '../../src/data/hold-out.ts';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { parseDate } from '../../src/data/tables/dates.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { assertClose, assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const classify = (content: string, data: Partial<DataConfig> = {}) =>
  loadData(recipeFor('classification', { train: [fileWith(content)], label: 'y', ...data }));
const lines = (header: string, count: number, row: (index: number) => string) =>
  [header, ...Array.from({ length: count }, (_, index) => row(index))].join('\n');
const dated = (...dates: string[]) => lines('day,y', dates.length, (row) => `${dates[row]},${row % 2}`);

test('reads dates as people write them', () => {
  const days = [
    '2024-03-05',
    '2024/3/5',
    '05.03.2024',
    '5/3/24',
    '05-Mar-24',
    '5th March 2024',
    'Mar. 5, 2024',
    'Tuesday, March 5, 2024',
    '05MAR2024',
  ];
  for (const cell of days) assert.is(parseDate(cell, 'day-first'), Date.UTC(2024, 2, 5), cell);
  const times = [
    '2024-03-05T00:30:00Z',
    '2024-03-05 01:30:00.000+01:00',
    '3/5/2024 12:30 AM',
    'Mon, 04 Mar 2024 19:30:00 -0500',
  ];
  for (const cell of times) assert.is(parseDate(cell, 'month-first'), Date.UTC(2024, 2, 5, 0, 30), cell);
  for (const cell of [
    '2023-02-29',
    '2024-13-01',
    '1.2.24',
    '10.0.0.1',
    '12:30',
    '2024-03-05 25:00',
    '5 apples 24',
    'May',
  ])
    assert.ok(Number.isNaN(parseDate(cell, 'day-first')), cell);
});

test('a date becomes a trend, and its place in the year, the week and the day', async () => {
  const cycle = (share: number) => [Math.sin(2 * Math.PI * share), Math.cos(2 * Math.PI * share)];
  const { train, warnings } = await classify(dated('1970-01-01', '1970-01-08', ''), { normalize: false });
  assertClose(contentOf(train).inputs, [-1, 0, 1, 0, 1, 1, ...cycle(7 / 365.2425), 0, 1, 0, 0, 0, 0, 0]);
  assert.match(warnings[0], /:4:1: column "day" has 1 missing value/);
  const timed = await classify(dated('1970-01-01 06:00', '1970-01-02'));
  assertClose(contentOf(timed.train).inputs.slice(0, 7), [
    -1,
    ...cycle(0.25 / 365.2425),
    ...cycle(0.25 / 7),
    1,
    0,
  ]);
});

test('the order of day and month comes from the column, or from the key', async () => {
  const expected = contentOf((await classify(dated('2024-02-01', '2024-01-13'))).train);
  for (const content of [dated('01/02/2024', '13/01/2024'), dated('02/01/2024', '01/13/2024')]) {
    const { train, preprocessing } = await classify(content);
    assert.equal(contentOf(train), expected);
    const firstRow = await readPredictionInput(fileWith(content.split('\n', 2).join('\n')), preprocessing);
    assert.equal([...firstRow.inputs(Uint32Array.of(0)).values], expected.inputs.slice(0, 5));
  }
  const unclear = dated('01/01/2024', '01/02/2024');
  await assertRefused(classify(unclear), /:3:1: "01\/02\/2024" in column "day".*data\.date_order/);
  assert.equal(
    contentOf((await classify(unclear, { date_order: 'month-first' })).train),
    contentOf((await classify(dated('2024-01-01', '2024-01-02'))).train),
  );
  await assertRefused(
    classify(dated('13/01/2024', '14/01/2024', '01/15/2024')),
    /:4:1: .*not a day-first date/,
  );
  await assertRefused(classify(dated('2024-01-01', '2024-01-02', 'soon')), /:4:1: "soon".*not a date/);
  await assertRefused(
    classify(dated('2024-01-01', '2024-01-02'), { test: [fileWith(unclear)] }),
    /data\.date_order/,
  );
});

test("numbers under a date's name are dates, if all of them can be", async () => {
  const expected = contentOf((await classify(dated('2024-01-31', '2024-03-05'))).train);
  const forms = [
    ['45322', '45356'],
    ['20240131', '20240305'],
    ['1706659200', '1709596800'],
    ['1706659200000', '1709596800000'],
    ['2024-01-31', '45356'],
  ];
  for (const cells of forms)
    assert.equal(contentOf((await classify(dated(...cells))).train), expected, cells[1]);
  assert.equal(
    contentOf((await classify(dated('45322.3333333', '45356'))).train),
    contentOf((await classify(dated('2024-01-31 08:00', '2024-03-05'))).train),
  );
  const sizeUnder = async (name: string, last = 45356) =>
    (await classify(`${name},y\n45322,a\n${last},b`)).input.size;
  for (const name of ['Order Date', 'created_at', 'shipDate']) assert.is(await sizeUnder(name), 5, name);
  for (const name of ['salary', 'sales_per_day', 'candidate', 'date_id'])
    assert.is(await sizeUnder(name), 1, name);
  assert.is(await sizeUnder('day', 31), 1);
});

test("Python's Infinity in JSON matters only in a column that is used", async () => {
  const train = [
    fileWith('{"a": 1, "b": 2, "y": "Infinity"}\n{"a": 2, "b": -Infinity, "y": "no"}', 'a.jsonl'),
  ];
  assert.equal((await classify('', { train, features: ['a'] })).target.classes, ['Infinity', 'no']);
  await assertRefused(classify('', { train }), /:2:1: "-Infinity" in column "b"/);
});

test('a row id is left out, and a column that may be one is pointed out', async () => {
  const content = lines(
    'PassengerId,shop_id,place,y',
    30,
    (row) => `${row * 3},${row % 4},${(row * 7) % 30},${row % 2}`,
  );
  const { input, warnings } = await classify(content);
  assert.equal(input, { kind: 'features', size: 2 });
  assert.is(warnings.length, 2);
  assert.match(
    warnings.join('\n'),
    /"PassengerId" looks like a row id and is left out.*\n.*"place" numbers the rows/,
  );
  const chosen = await classify(content, { features: ['PassengerId', 'place'] });
  assert.equal([chosen.input, chosen.warnings], [{ kind: 'features', size: 2 }, []]);
});

test('rows with no label are skipped and counted, if the recipe says so', async () => {
  const content = 'a,y\n1,2\n2,\n3,NA\n4,5\n';
  await assertRefused(classify(content), /:3:3: .*data\.missing_label/);
  const data = { train: [fileWith(content)], normalize: false, missing_label: 'skip' as const };
  assert.equal(contentOf((await classify(content, data)).train).inputs, [1, 3, 4]);
  const { train, warnings } = await loadData(recipeFor('regression', data));
  assert.equal(contentOf(train), { shape: [2, 1], inputs: [1, 4], targets: [2, 5] });
  assert.match(warnings.join(), /:3:3: skipped 2 rows with no label, of 4/);
  assert.match(train.originOf?.(1) ?? '', /data\.csv:5$/);
});

test('a stratified hold-out takes its share of each class, and stays out of the statistics', async () => {
  const train = [
    fileWith(lines('a,y', 100, (row) => `${row ** 2},${row < 80 ? 'z' : row < 95 ? 'y' : 'x'}`)),
  ];
  const heldRows = new Set<string>();
  for (const seed of [0, 1, 2]) {
    const data = await loadData(
      recipeFor('classification', { train, validation: 0.2, stratify: true }, seed),
    );
    const held = contentOf(data.validation);
    assert.equal(
      [0, 1, 2].map((label) => held.targets.filter((target) => target === label).length),
      [1, 3, 16],
    );
    assertClose([contentOf(data.train).inputs.reduce((sum, value) => sum + value) / 80], [0]);
    heldRows.add(held.inputs.join());
  }
  assert.is(heldRows.size, 3);
});

test('a stratified hold-out leaves every class a row to train on', () => {
  const recipe = recipeFor('classification', { validation: 0.6, stratify: true });
  const labels = [...'aaaaaaaabc'];
  assert.equal(Array.from(splitRows(10, recipe, labels).kept, (row) => labels[row]).join(''), 'aabc');
  assert.throws(() => splitRows(3, recipe, [...'abc']), /no class has a row to spare/);
});

test.run();

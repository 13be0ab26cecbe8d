/** JSON and Parquet. The fixtures are written by pandas and pyarrow, in test/reference/tables/generate.py. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { readPredictionInput } from '../../src/data/prediction-input.ts';
import { parsePreprocessing } from '../../src/data/saved-preprocessing.ts';
import { allPieces, streamTables } from '../../src/data/tables/table-stream.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { projectRoot, scratch } from '../support/cli.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const fixture = (name: string) => readFileSync(join(projectRoot, 'test/fixtures/tables', name));
const load = (file: string, data: Partial<DataConfig> = {}) =>
  loadData(
    recipeFor('classification', {
      train: [file],
      label: 'kind',
      normalize: false,
      features: ['size', '7'],
      ...data,
    }),
  );

const RECORDS = fixture('records.json.txt').toString();
const LINES = JSON.parse(RECORDS)
  .map((row: object) => `${JSON.stringify(row)}\n`)
  .join('');
const INPUTS = [1.5, 0, 1, 0, 1, 1, 0, 0, 0.5, 1, 0, 0];

const FORMS: [string, string | Uint8Array, string?][] = [
  ...['records', 'columns', 'index', 'split', 'table'].map((orient): [string, Buffer] => [
    `pandas' ${orient}`,
    fixture(`${orient}.json.txt`),
  ]),
  ['a list for each column', '{"size": [1.5, null, 0.5], "7": ["b", "a", "a"], "kind": ["x", "y", "x"]}'],
  ['rows under some other key', `{"count": 3, "results": ${RECORDS}}`],
  ['lines in a .json file', LINES],
  ['a list in a .jsonl file', RECORDS, 'a.jsonl'],
  ['indentation and CRLF', JSON.stringify(JSON.parse(RECORDS), null, '\t').replaceAll('\n', '\r\n')],
  ['UTF-16', iconv.encode(RECORDS, 'utf-16le', { addBOM: true })],
  ['gzip', gzipSync(RECORDS), 'a.json.gz'],
  ["Python's NaN", LINES.replace('null', 'NaN'), 'a.jsonl'],
  ['an absent key', RECORDS.replace('"size":null,', '')],
  ['numbers as text', RECORDS.replace('1.5', '" 1,5"').replace('0.5', '"0,5"')],
  ['a key in two spellings', LINES.replace('"size":0.5', '"Size ":0.5'), 'a.ndjson'],
  ['Parquet from pandas', fixture('pandas.parquet'), 'a.parquet'],
  ['gzipped Parquet', gzipSync(fixture('pandas.parquet')), 'a.parquet.gz'],
];

for (const [form, content, name = 'a.json'] of FORMS) {
  test(`trains and predicts on ${form}`, async () => {
    const file = fileWith(content, name);
    const { train, preprocessing } = await load(file);
    assert.equal(contentOf(train), { shape: [3, 4], inputs: INPUTS, targets: [0, 1, 0] });
    assert.equal(
      [...(await readPredictionInput(file, preprocessing)).inputs(Uint32Array.of(0, 1, 2)).values],
      INPUTS,
    );
  });
}

test('fields are read from the structs and lists of Parquet, across row groups', async () => {
  const file = fileWith(fixture('nested.parquet'), 'a.parquet');
  const tables = await allPieces(streamTables([file], {}, assert.unreachable));
  const cellsOf = (name: string) => tables.flatMap((table) => table.values(table.columnOf(name)));
  assert.equal(['sale.price', 'sale.shop.city', 'sale.shop.size.1', 'sale.lines.1.count'].map(cellsOf), [
    [7, '', ''],
    ['Oslo', '', 'Lima'],
    [2, '', ''],
    [2, '', ''],
  ]);
});

test('rows that are lists take their names from data.columns', async () => {
  const file = fileWith(fixture('values.json.txt'), 'a.json');
  await assertRefused(load(file), /a\.json:1:2: this is not an object.*data\.columns/);
  assert.equal(contentOf((await load(file, { columns: ['size', '7', 'kind'] })).train).inputs, INPUTS);
});

test('shards may differ in format, and in the order and case of their columns', async () => {
  const folder = scratch({
    '1.parquet': fixture('pandas.parquet'),
    '2.tsv.gz': gzipSync('KIND\t7\tSize\ny\ta\t1\n'),
    '3.json': '{"Kind": "x", "SIZE": 1, "7": "b"}',
  });
  const { train } = await load(join(folder, '*'));
  assert.equal(contentOf(train).inputs, [...INPUTS, 1, 1, 0, 0, 1, 0, 1, 0]);
  assert.equal(
    [1, 3].map((row) => train.originOf?.(row)),
    [join(folder, '1.parquet, row 2'), join(folder, '2.tsv.gz:2')],
  );
});

const REFUSALS: [string | Uint8Array, RegExp, string?][] = [
  ['[\n {"a": 1},\n {"a": 2 "b": 3}\n]', /a\.json:3:10: not valid JSON/],
  ['[\n {"a": 1},\n {"a"', /a\.json:3:2: .*ends before the list does/],
  [`${RECORDS}\n${RECORDS}`, /a\.json:2:1: .*more follows/],
  ['[\n {\n  "a": None\n }\n]', /a\.json:[23]:\d+: not valid JSON \(.*\)\. Correct/],
  ['[]', /empty/],
  ['{"p": {"kind": "x"}, "q": {"kind": "y"}}', /rows or the columns.*orient="records"/],
  ['{"size": [1, 2], "kind": ["x"]}', /columns of one length/],
  ['{"train": [{"a": 1}], "test": [{"a": 2}]}', /2 lists of rows/],
  [LINES.replace('0.5', '"half"'), /a\.json:3:1: "half" in column "size" is not a number/],
  [fixture('pandas.parquet').subarray(0, 900), /damaged or unsupported Parquet/, 'a.parquet'],
  ['version https://git-lfs.github.com/spec/v1', /not a Parquet file/, 'a.parquet'],
];

for (const [content, message, name = 'a.json'] of REFUSALS) {
  test(`refuses with ${message}`, () => assertRefused(load(fileWith(content, name)), message));
}

for (const name of ['none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4', 'groups']) {
  test(`reads every type of ${name}.parquet`, async () => {
    const tables = await allPieces(
      streamTables([fileWith(fixture(`${name}.parquet`), 'a.parquet')], {}, assert.unreachable),
    );
    const columns = tables[0].names.map((column, at) => [
      column,
      tables.flatMap((table) => table.values(at)),
    ]);
    assert.equal(Object.fromEntries(columns), {
      count: [3e9, '', -1],
      price: [1.25, -0.5, ''],
      ratio: [0.5, '', 1.5],
      flag: ['true', 'false', ''],
      city: ['São Paulo', 'Oslo', 'Oslo'],
      day: ['2024-01-31', '', '1969-12-25'],
      time: ['2024-01-31T06:30:00.000Z', '2024-02-01', ''],
      vector: [[1, 2], '', [3, null]],
      tags: [['a'], [], ['b', 'c']],
      extra: [{ a: 1n }, { a: 2n }, ''],
      kind: ['9007199254740993', '9007199254740992', '9007199254740993'],
    });
  });
}

test('lists of numbers are features, and other nested columns are left out', async () => {
  const file = fileWith(fixture('snappy.parquet'), 'a.parquet');
  const { warnings, preprocessing } = await load(file, { features: undefined });
  assert.match(warnings.join('\n'), /"tags" holds objects, or lists.*left out.*\n.*"extra" holds/);
  assert.equal(parsePreprocessing(JSON.parse(JSON.stringify(preprocessing)), 'model.json'), preprocessing);
  const vectors = await load(file, { features: ['vector'] });
  assert.equal(contentOf(vectors.train).inputs, [1, 2, 2, 2, 3, 2]);
  assert.match(vectors.warnings[0], /a\.parquet: row 2: column "vector" has 3 missing values/);
  await assertRefused(
    readPredictionInput(fileWith('{"vector": [1]}\n', 'b.jsonl'), vectors.preprocessing),
    /:1:1: "vector" must be a list of 2 numbers/,
  );
  await assertRefused(load(file, { features: ['tags'] }), /Take it out of data\.features/);
});

test('a dotted name reaches into objects and lists, unless a column has all of it', async () => {
  const rows = [
    { user: { size: [9, 1] }, 'user.age': 5, about: { y: 'a' } },
    { user: { size: [9, 3], age: 0 }, 'user.age': 6, about: { y: 'b' } },
    { user: null, 'user.age': 7, about: { y: 'a' } },
  ];
  const data = { features: ['user.size.1', 'user.age'], label: 'about.y' };
  const { train, warnings } = await load(fileWith(JSON.stringify(rows), 'a.json'), data);
  assert.equal(contentOf(train), { inputs: [1, 5, 3, 6, 2, 7], shape: [3, 2], targets: [0, 1, 0] });
  assert.match(warnings[0], /column "user.size.1" has 1 missing value/);
});

test.run();

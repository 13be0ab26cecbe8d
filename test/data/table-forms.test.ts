/** One table, saved the many ways that people and spreadsheets save it. */
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { parseNumber } from '../../src/data/tables/numbers.ts';
import type { DataConfig } from '../../src/recipe/recipe.ts';
import { assertRefused, contentOf, fileWith, recipeFor } from './support.ts';

const CLEAN = 'size,city,kind\n1.5,São Paulo,1\n-2000,Oslo,0\n0.25,Oslo,1\n';

function load(content: string | Uint8Array, data: Partial<DataConfig> = {}) {
  return loadData(
    recipeFor('classification', { train: [fileWith(content)], label: 'kind', normalize: false, ...data }),
  );
}

const FORMS: Record<string, string | Uint8Array> = {
  clean: CLEAN,
  gzip: gzipSync(CLEAN),
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
  'unmarked UTF-16': iconv.encode(CLEAN, 'utf-16be'),
  'UTF-32': iconv.encode(CLEAN, 'utf-32le', { addBOM: true }),
  'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
  'decomposed accents': CLEAN.normalize('NFD'),
  'a no-break space': CLEAN.replace(' ', '\u00a0'),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  CR: CLEAN.replaceAll('\n', '\r'),
  'Ctrl-Z': `${CLEAN}\x1a`,
  'no last line end': CLEAN.trimEnd(),
  tabs: CLEAN.replaceAll(',', '\t'),
  pipes: CLEAN.replaceAll(',', '|'),
  'decimal commas': CLEAN.replaceAll(',', ';').replaceAll('.', ',').replace('2000', '2.000'),
  'a sep line': `sep=;\n${CLEAN.replaceAll(',', ';')}`,
  'thousands separators': CLEAN.replace('-2000', '"-2,000"'),
  'full-width digits': CLEAN.replace('1.5', '１．５'),
  'a trailing minus': CLEAN.replace('-2000', '2000-'),
  'quotes and padding': CLEAN.replace(/[^,\n]+/g, ' "$&" '),
  'empty rows': `\n${CLEAN.replaceAll('\n', '\n,,\n  \n')}`,
  'trailing delimiters': CLEAN.replaceAll('\n', ',,\n'),
  'a title': `Survey,,\n\n# made in May\n${CLEAN}`,
  'a title with a comma': `Survey, May\n${CLEAN}`,
  "R's row names": 'size,city,kind\n"1",1.5,São Paulo,1\n"2",-2000,Oslo,0\n"3",0.25,Oslo,1\n',
  'another header spelling': CLEAN.replace('kind', ' KIND '),
  'a repeated header': CLEAN.replace('0.25', 'size,city,kind\n0.25'),
  'an unnamed index': ',size,city,kind\n0,1.5,São Paulo,1\n1,-2000,Oslo,0\n2,0.25,Oslo,1\n',
  'labels saved as floats': CLEAN.replace(',1\n', ',1.0\n'),
};

for (const [form, content] of Object.entries(FORMS)) {
  test(`reads a table with ${form}`, async () => {
    const { train, preprocessing, target } = await load(content);
    assert.equal(contentOf(train).inputs, [1.5, 0, 1, 0, -2000, 1, 0, 0, 0.25, 1, 0, 0]);
    assert.equal(contentOf(train).targets, [1, 0, 1]);
    assert.equal(target, { kind: 'class', classes: ['0', '1'] });
    assert.match(JSON.stringify(preprocessing), '["Oslo","São Paulo"]');
  });
}

const REFUSALS: [string, string | Uint8Array, RegExp][] = [
  [
    'a stray word',
    'city,size,kind\n"a,\nb",1,x\n"c,d",oops,y\ne,3,x\n',
    /data\.csv:4:7: "oops".*data\.categorical/,
  ],
  ['an infinity', CLEAN.replace('1.5', 'inf'), /:2:1: "inf"/],
  ['a number beyond fp32', CLEAN.replace('1.5', '1e60'), /:2:1: .*too large/],
  ['an ambiguous point', 'a;kind\n1.234;x\n2.500;y\n', /:2:1: .*data\.decimal/],
  ['an ambiguous comma', 'a,kind\n"1,234",x\n2,y\n', /:2:1: .*data\.decimal/],
  ['mixed decimal marks', 'a;kind\n1,5;x\n2,5;y\n3.5;x\n', /:4:1: .*data\.decimal/],
  ['a short row', `${CLEAN}3,Oslo`, /:5:1: this row has 2 cells/],
  ['a long row', `${CLEAN}3,5,Oslo,1`, /:5:1: this row has 4 cells/],
  ['an open quote', CLEAN.replace('Oslo', '"Oslo'), /:3:1: a quote/],
  ['a quote that swallows rows', 'a,kind\n"p,x\nq,y\n"r",x\ns,y\n', /:2:1: a quote/],
  ['a missing label', CLEAN.replace(',0\n', ',\n'), /:3:12: the label "kind" is missing/],
  ['a misspelt column', CLEAN.replace('kind', 'kinds'), /Did you mean "kinds"/],
  ['twin columns', CLEAN.replace('city', 'size'), /2 columns are named "size"/],
  ['another code page', iconv.encode('a,kind\n1,кошка\n', 'windows-1251'), /:2:3: .*data\.encoding/],
  ['damaged UTF-8', Buffer.concat([Buffer.from(CLEAN), Buffer.of(0xe9)]), /:5:1: not valid UTF-8/],
  ['binary content', `${CLEAN}\0`, /:5:1: a NUL.*binary/],
  ['a zip signature', 'PK\x03\x04', /workbook/],
  ['only a header', 'a,kind\n', /no rows/],
  ['nothing', '', /empty/],
];

for (const [fault, content, message] of REFUSALS) {
  test(`refuses a table with ${fault}`, () => assertRefused(load(content), message));
}

test('options settle what is ambiguous', async () => {
  const content = iconv.encode('a:kind\n1.234:кошка\n2:пёс\n', 'windows-1251');
  const { train, target } = await load(content, { decimal: ',', delimiter: ':', encoding: 'windows-1251' });
  assert.equal(contentOf(train).inputs, [1234, 2]);
  assert.equal(target, { kind: 'class', classes: ['кошка', 'пёс'] });
});

test('closing marks after an accent are still Windows-1252', async () => {
  const classes = ['«\u00a0café\u00a0»', '“thé”…'];
  const { target } = await load(iconv.encode(`a,kind\n1,${classes[0]}\n2,${classes[1]}`, 'windows-1252'));
  assert.equal(target, { kind: 'class', classes: ['« café »', '“thé”…'] });
});

test('every guess is announced', async () => {
  const warningsOf = async (content: string | Uint8Array) => (await load(content)).warnings.join('\n');
  assert.is(await warningsOf(CLEAN), '');
  assert.match(await warningsOf(FORMS['Windows-1252']), 'read as windows-1252');
  assert.match(await warningsOf(CLEAN.replace('Oslo', 'OSLO')), '"OSLO" and "Oslo" count as two categories');
  assert.match(await warningsOf(FORMS['a title']), 'skipping 2 lines');
  assert.match(await warningsOf(FORMS['an unnamed index']), 'column 1 has no name');
  assert.match(
    await warningsOf('a,b,kind\nx,1,1\ny,2,0\nTotal,3,1\n'),
    ':4:1: this looks like a row of totals',
  );
});

test('a quote that is no quoting stays text, and an empty tab-separated cell stays a cell', async () => {
  assert.equal((await load('a,kind\n1,5" disk\n2,tape\n')).target, {
    kind: 'class',
    classes: ['5" disk', 'tape'],
  });
  assert.equal((await load('a\tkind\n1\t"x\n2\ty\n')).target, { kind: 'class', classes: ['"x', 'y'] });
  assert.equal(
    contentOf((await load('a\tb\tkind\n\t1\tx\n"2"\t\ty\n4\t3\tx\n')).train).inputs,
    [3, 1, 2, 2, 4, 3],
  );
});

test('reads numbers as people write them', () => {
  const cells = ['+1e3', '.5', '−2', '$1,234.50', '3 €', '(7)', '25%', '1 000', "1'000", '12,34,567'];
  assert.equal(
    cells.map((cell) => parseNumber(cell, '.')),
    [1000, 0.5, -2, 1234.5, 3, -7, 0.25, 1000, 1000, 1234567],
  );
  for (const cell of ['', '0x10', '1,5', '1.2.3', '2024-01-02', '1 2'])
    assert.ok(Number.isNaN(parseNumber(cell, '.')), cell);
});

test.run();

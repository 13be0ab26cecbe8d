/** Seeded searches: what is written comes back, wherever a file is cut, and nonsense gets an InputError. */
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/common/errors.ts';
import { parseDate } from '../../src/data/tables/dates.ts';
import { parseCsv } from '../../src/data/tables/formats/csv.ts';
import { rowsOfDocument } from '../../src/data/tables/formats/json-document.ts';
import { jsonItems, jsonLines } from '../../src/data/tables/formats/json-values.ts';
import { detectDecimal, parseNumber } from '../../src/data/tables/numbers.ts';
import { firstPiece, streamTables } from '../../src/data/tables/table-stream.ts';
import { fileWith } from './support.ts';

const SETTINGS = { seed: 9, numRuns: Number(process.env.PROPERTY_RUNS ?? 100) };

const textOf = (characters: string, maxLength = 8) =>
  fc.string({ unit: fc.constantFrom(...characters), maxLength });
const pieceLength = fc.integer({ min: 1, max: 40 });
const delimiters = fc.constantFrom(',', ';', '\t', '|');

async function* inPieces(text: string, length: number) {
  for (let at = 0; at < text.length; at += length) yield text.slice(at, at + length);
}

async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

async function readsOrRefuses(read: () => unknown) {
  try {
    await read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

test('a number comes back from the way that any locale writes it', () => {
  const locales = fc.constantFrom(
    ['en-US', '.'],
    ['en-IN', '.'],
    ['de-CH', '.'],
    ['de-DE', ','],
    ['fr-FR', ','],
    ['sv-SE', ','],
  );
  const property = fc.property(fc.integer(), locales, fc.boolean(), (cents, [locale, mark], useGrouping) => {
    const cell = (cents / 100).toLocaleString(locale, { useGrouping, minimumFractionDigits: 2 });
    assert.is(detectDecimal([cell]), mark);
    assert.is(parseNumber(cell, mark), cents / 100);
  });
  fc.assert(property, SETTINGS);
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      (value) => parseNumber(String(value), '.') === value,
    ),
    SETTINGS,
  );
});

test('a date comes back from the way that any locale writes it', () => {
  const formats = [
    ['en-US', 'month-first'],
    ['en-GB', 'day-first'],
    ['de-DE', 'day-first'],
    ['sv-SE', 'day-first'],
  ].flatMap(([locale, order]) =>
    (locale.startsWith('en') ? ['short', 'medium', 'full'] : ['short']).map((dateStyle) => ({
      order,
      format: new Intl.DateTimeFormat(locale, { dateStyle, timeStyle: 'medium', timeZone: 'UTC' }).format,
    })),
  );
  const property = fc.property(
    fc.integer({ min: 0, max: 3e9 }),
    fc.constantFrom(...formats),
    (seconds, { format, order }) => {
      const date = new Date(1000 * seconds);
      for (const cell of [format(date), date.toISOString(), date.toUTCString()])
        assert.is(parseDate(cell, order), date.getTime(), cell);
    },
  );
  fc.assert(property, SETTINGS);
});

test('quoted CSV comes back with its lines, wherever the file is cut', async () => {
  const cell = textOf('ab ,;|"\n').map((text) => `x${text}`.trim());
  const rows = fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(rows, delimiters, pieceLength, async (cells, delimiter, length) => {
    const quoted = (text: string) =>
      /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
    const written = cells.map((row) => `${row.map(quoted).join(delimiter)}\n`);
    const pieces = await collect(parseCsv('f', inPieces(written.join(''), length), delimiter));
    assert.equal(
      pieces.flatMap(({ records }) => records),
      cells.map((row, at) => ({ cells: row, line: written.slice(0, at).join('').split('\n').length })),
    );
  });
  await fc.assert(property, SETTINGS);
});

test('the delimiter and the header are found under any title, spacing and line ends', async () => {
  const layout = fc.record({
    delimiter: delimiters,
    title: fc.constantFrom('', 'Survey 2024\n', '# a note\n\n', '\ufeff'),
    end: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    pad: fc.constantFrom('', ' '),
  });
  const rows = fc.array(
    fc.tuple(
      fc.nat(),
      textOf('abc é').map((text) => `w${text}`.trim()),
      fc.nat(),
    ),
    { minLength: 2, maxLength: 6 },
  );
  const property = fc.asyncProperty(rows, layout, async (cells, { delimiter, title, end, pad }) => {
    const text =
      title + [['n', 'word', 'm'], ...cells].map((row) => row.join(pad + delimiter + pad)).join(end);
    const table = await firstPiece(streamTables([fileWith(text)], {}, () => {}));
    assert.equal(table.names, ['n', 'word', 'm']);
    for (const at of [0, 1, 2])
      assert.equal(
        table.cells(at),
        cells.map((row) => String(row[at])),
      );
  });
  await fc.assert(property, { ...SETTINGS, numRuns: SETTINGS.numRuns / 2 });
});

test('JSON lists and lines give what JSON.parse gives, wherever the file is cut', async () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), textOf('[]{},"\\ '), fc.constant('a NaN'));
  const rows = fc.array(fc.dictionary(textOf('a]"'), value, { maxKeys: 3 }), { maxLength: 5 });
  const property = fc.asyncProperty(rows, pieceLength, fc.nat(2), async (objects, length, indent) => {
    const list = JSON.stringify(objects, null, indent);
    const lines = objects.map((object) => JSON.stringify(object)).join('\n');
    for (const values of [jsonItems('f', inPieces(list, length)), jsonLines('f', inPieces(lines, length))])
      assert.is(
        JSON.stringify((await collect(values)).flat().map((item) => item.value)),
        JSON.stringify(objects),
      );
  });
  await fc.assert(property, SETTINGS);
});

test('nonsense is read or refused, and never crashes a parser', async () => {
  const property = fc.asyncProperty(
    textOf('{}[]":,;\t\n\\a1.- ', 30),
    pieceLength,
    fc.object({ maxDepth: 2 }),
    async (text, length, object) => {
      await readsOrRefuses(() => collect(parseCsv('f', inPieces(text, length), undefined)));
      await readsOrRefuses(() => collect(jsonLines('f', inPieces(text, length))));
      await readsOrRefuses(() => collect(jsonItems('f', inPieces(`[${text}`, length))));
      await readsOrRefuses(() => rowsOfDocument('f', JSON.stringify(object)));
      if (!/\d/.test(text))
        assert.ok(
          [parseNumber(text, '.'), parseNumber(text, ','), parseDate(text, 'day-first')].every(Number.isNaN),
        );
    },
  );
  await fc.assert(property, SETTINGS);
});

test.run();

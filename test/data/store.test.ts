import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Column } from '../../src/data/store/column.ts';
import { type Conversion, convertOnce } from '../../src/data/store/store.ts';
import { scratch } from '../support/cli.ts';
import { onDisk } from './on-disk.ts';
import { assertRefused, fileWith } from './support.ts';

let cache: string;
let builds: number;
let warnings: string[];

test.before.each(() => {
  cache = join(scratch(), 'cache');
  process.env.TRAINER_DATA_CACHE = cache;
  builds = 0;
  warnings = [];
});
test.after.each(() => {
  delete process.env.TRAINER_DATA_CACHE;
  delete process.env.TRAINER_DATA_CACHE_SIZE;
});

/** Stores a file's bytes as one row. */
async function bytesOf(file: string, more: Partial<Conversion<string>> = {}) {
  const conversion: Conversion<string> = {
    files: [file],
    settings: 1,
    isCached: true,
    async build(store) {
      builds++;
      await sleep(1);
      store.column('bytes', 'uint8').append(readFileSync(file));
      return 'fitted';
    },
    ...more,
  };
  const stored = await convertOnce(conversion, (message) => warnings.push(message));
  assert.is(stored.meta, 'fitted');
  return Buffer.from(stored.column<'uint8'>('bytes').row(0)).toString();
}

test('rows come back as they went in, from memory and from a file', async () => {
  const number = fc.integer({ min: 0, max: 255 });
  const types = fc.constantFrom('uint8', 'uint16', 'int32', 'uint32', 'float32', 'float64');
  const tables = fc.option(fc.integer({ min: 1, max: 70 }), { nil: undefined, freq: 2 }).chain((width) => {
    const row = fc.array(number, { minLength: width ?? 0, maxLength: width ?? 1500, size: 'max' });
    return fc.record({ width: fc.constant(width), rows: fc.array(row, { maxLength: 6 }) });
  });
  const property = fc.asyncProperty(types, tables, async (type, { width, rows }) => {
    const stored = await convertOnce<null>(
      {
        files: [],
        settings: null,
        async build(store) {
          const writer = store.column('rows', type, width);
          for (const row of rows) writer.append(row);
          return null;
        },
      },
      assert.unreachable,
    );
    const { source } = stored.column('rows');
    for (const column of [new Column(source), new Column(onDisk(source))]) {
      assert.is(column.size, rows.length);
      assert.equal(
        rows.map((_, at) => [...column.row(at)]),
        rows,
      );
      assert.equal([...column.range(0, rows.length)], rows.flat());
      const backwards = Uint32Array.from(rows.keys()).reverse();
      if (width) assert.equal([...column.gather(backwards)], rows.toReversed().flat());
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('small data leaves nothing in the cache', async () => {
  assert.is(await bytesOf(fileWith('abc'), { isCached: undefined }), 'abc');
  assert.not.ok(existsSync(cache));
});

test('the key is the content and the settings, not the path', async () => {
  const file = fileWith('abc');
  await bytesOf(file);
  assert.equal([await bytesOf(fileWith('abc')), builds], ['abc', 1]);
  await bytesOf(file, { settings: 2 });
  writeFileSync(file, 'abd');
  assert.equal([await bytesOf(file), builds], ['abd', 3]);
});

test('warnings are given again, with the name the file has now', async () => {
  const [first, second] = [fileWith('abc'), fileWith('abc')];
  const build: Conversion<string>['build'] = async (store, warn) => {
    store.column('bytes', 'uint8').append([]);
    warn(`${first}:1:2: odd`);
    return 'fitted';
  };
  for (const file of [first, second]) await bytesOf(file, { build });
  assert.equal(warnings, [`${first}:1:2: odd`, `${second}:1:2: odd`]);
});

test('one builds while the others wait', async () => {
  const file = fileWith('abc');
  assert.equal(await Promise.all([1, 2, 3].map(() => bytesOf(file))), ['abc', 'abc', 'abc']);
  assert.equal([builds, readdirSync(cache).length], [1, 1]);
});

test('any damaged file is noticed, and the entry rebuilt', async () => {
  const file = fileWith('abcdef');
  await bytesOf(file);
  const entry = join(cache, readdirSync(cache)[0]);
  const flip = (path: string) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, at, all) => (at === all.length - 3 ? byte ^ 1 : byte)),
    );
  for (const name of readdirSync(entry)) {
    for (const damage of [flip, (path: string) => truncateSync(path, 2)]) {
      const before = builds;
      damage(join(entry, name));
      assert.equal([await bytesOf(file), builds], ['abcdef', before + 1]);
    }
  }
});

test('a failed build, or one whose file changes under it, leaves nothing', async () => {
  const file = fileWith('abc');
  const build = async () => {
    writeFileSync(file, 'abcd');
    return 'fitted';
  };
  await assertRefused(bytesOf(file, { build }), /data\.csv: changed while it was being read/);
  assert.equal(readdirSync(cache), []);
});

test('what was used longest ago goes first, and files that are not ours stay', async () => {
  process.env.TRAINER_DATA_CACHE_SIZE = '25kB';
  mkdirSync(join(cache, 'thesis'), { recursive: true });
  const [a, b, c] = [...'abc'].map((letter) => fileWith(letter.repeat(10_000)));
  await bytesOf(a);
  await bytesOf(b);
  for (const name of readdirSync(cache)) utimesSync(join(cache, name), 1, 1);
  await bytesOf(a);
  await bytesOf(c);
  await bytesOf(a);
  assert.is(builds, 3);
  await bytesOf(b);
  assert.is(builds, 4);
  assert.ok(existsSync(join(cache, 'thesis')));
  process.env.TRAINER_DATA_CACHE_SIZE = 'lots';
  await assertRefused(bytesOf(fileWith('d')), /TRAINER_DATA_CACHE_SIZE: "lots" is not a size/);
});

test('a cache that cannot be written costs a warning', async () => {
  process.env.TRAINER_DATA_CACHE = fileWith('not a folder');
  assert.is(await bytesOf(fileWith('abc')), 'abc');
  assert.match(warnings[0], /cannot be written .* Set TRAINER_DATA_CACHE/);
});

test.run();

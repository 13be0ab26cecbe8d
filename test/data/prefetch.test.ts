import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import type { Dataset } from '../../src/data/dataset.ts';
import { openFeed } from '../../src/data/prefetch/feed.ts';
import { subset } from '../../src/data/rows.ts';
import { Column } from '../../src/data/store/column.ts';
import { StoreWriter } from '../../src/data/store/writer.ts';
import { windows } from '../../src/data/text/windows.ts';
import { onDisk } from './on-disk.ts';

const writer = new StoreWriter().column('tokens', 'uint16', 1);
writer.append(Array.from({ length: 201 }, (_, at) => at));
const inMemory = windows(writer.finish(), 2);
/** Row `i` starts with the token `198 - 2 i`. */
const reversed = subset(
  windows(new Column(onDisk(writer.finish().source)), 2),
  Uint32Array.from({ length: 100 }, (_, row) => 99 - row),
);

function* endlessRequests() {
  for (let row = 0; ; row++) yield { rows: Uint32Array.of(row % 100) };
}

test('data in memory gets no thread', async () => {
  assert.is(inMemory.portable, undefined);
  const feed = openFeed(inMemory, { [Symbol.iterator]: () => assert.unreachable() as never }, 2);
  assert.equal([...feed.batch(Uint32Array.of(3)).targets], [7, 8]);
  await feed.close();
});

test('batches are the same before the threads are up and after, and when asked for out of turn', async () => {
  let madeHere = 0;
  const batch: Dataset['batch'] = (rows) => {
    madeHere++;
    return reversed.batch(rows);
  };
  const feed = openFeed({ ...reversed, batch }, endlessRequests(), 2);
  try {
    for (let call = 0, fromThreads = 0; fromThreads < 20; call++) {
      assert.ok(call < 5000, 'no thread made a batch');
      const [first, before] = [198 - 2 * (call % 100), madeHere];
      assert.equal(feed.batch(Uint32Array.of(call % 100)), {
        inputs: { values: Int32Array.of(first, first + 1), shape: [1, 2] },
        targets: Int32Array.of(first + 1, first + 2),
      });
      if (madeHere === before) fromThreads++;
      else await sleep(10);
      assert.equal([...feed.batch(Uint32Array.of(99, 98)).inputs.values], [0, 1, 2, 3]);
    }
  } finally {
    await feed.close();
  }
});

test('a thread that fails is reported', async () => {
  const portable = { module: 'absent.js', source: null };
  const feed = openFeed({ ...reversed, portable }, endlessRequests(), 1);
  let error: unknown;
  for (let call = 0; !error && call < 3000; call++) {
    error = await sleep(10)
      .then(() => void feed.batch(Uint32Array.of(0)))
      .catch((reason) => reason);
  }
  await feed.close();
  assert.match(String(error), /reads ahead failed .* Set data\.prefetch_workers to 0/);
});

test.run();

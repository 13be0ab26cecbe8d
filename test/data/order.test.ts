import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { randomKey } from '../../src/common/random.ts';
import { BatchOrder, rowsInOrder } from '../../src/data/order.ts';
import { permutation } from '../../src/data/permutation.ts';

const OPTIONS = { size: 10, batchSize: 4, shuffle: true, dropLast: false, seed: 0 };
const rowsAt = (order: BatchOrder, ...steps: number[]) => steps.flatMap((step) => [...order.at(step).rows]);

test('each epoch visits every row once, in an order that only seed and epoch decide', () => {
  const order = new BatchOrder(OPTIONS);
  const [first, second] = [rowsAt(order, 1, 2, 3), rowsAt(order, 4, 5, 6)];
  for (const rows of [first, second]) assert.equal(rows.toSorted(), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  assert.not.equal(first, second);
  assert.equal([order.at(3).epoch, order.at(4).epoch], [1, 2]);
  assert.equal(rowsAt(new BatchOrder({ ...OPTIONS, batchSize: 10 }), 2), second);
  assert.not.equal(rowsAt(new BatchOrder({ ...OPTIONS, seed: 1 }), 1, 2, 3), first);
});

test('every order is about as likely', () => {
  const order = new BatchOrder({ ...OPTIONS, size: 3 });
  const counts = new Map<string, number>();
  for (let step = 1; step <= 6000; step++) {
    const rows = order.at(step).rows.join();
    counts.set(rows, (counts.get(rows) ?? 0) + 1);
  }
  assert.is(counts.size, 6);
  // Four binomial standard deviations.
  for (const count of counts.values()) assert.ok(Math.abs(count - 1000) < 116);
});

test('file order and drop_last', () => {
  const order = new BatchOrder({ ...OPTIONS, shuffle: false, dropLast: true });
  assert.equal(rowsAt(order, 2, 3), [4, 5, 6, 7, 0, 1, 2, 3]);
  assert.throws(() => new BatchOrder({ ...OPTIONS, size: 3, dropLast: true }), /drop_last leaves no batch/);
});

test('a computed permutation reaches every row once', () => {
  for (const size of [1, 2, 3, 16, 17, 1000, 4097]) {
    const rowAt = permutation(size, randomKey(size));
    assert.equal(rowsInOrder(size).map(rowAt).sort(), rowsInOrder(size));
  }
});

test('billions of rows are ordered without a list', () => {
  const options = { size: 4e9 + 1, batchSize: 1000, shuffle: true, dropLast: false, seed: 0 };
  const order = new BatchOrder(options);
  const { rows } = order.at(1);
  // The mean of 1000 uniform draws has a deviation of 0.9% of their range.
  assert.ok(Math.abs(rows.reduce((sum, row) => sum + row, 0) / 1000 / 4e9 - 0.5) < 0.04);
  assert.is(order.at(4e6 + 1).rows.length, 1);
  assert.not.equal(order.at(4e6 + 2).rows, rows);
  assert.equal(new BatchOrder({ ...options, shuffle: false, batchSize: 2 }).at(3).rows, Uint32Array.of(4, 5));

  const grouped = new BatchOrder({ ...options, batchSize: 4, lengthOf: (row) => row });
  const batches = Array.from({ length: 50 }, (_, at) => [...grouped.at(at + 1).rows]);
  assert.equal(batches.sort((left, right) => left[0] - right[0]).flat(), [...rows.slice(0, 200).sort()]);
});

test.run();

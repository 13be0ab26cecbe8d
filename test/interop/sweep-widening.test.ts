import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratch } from '../support/cli.ts';
import { SMALL_TABLE } from '../support/small-table.ts';
import { sweepIn } from '../sweep/support.ts';

test('a sweep outlasts failed trials, and a wider one runs only what is left', async () => {
  const folder = scratch(SMALL_TABLE);
  const [slow, quick, wild] = [1e-4, 0.05, 1e30].map((lr) => ({ 'optimizer.lr': lr }));
  const wrong = { 'data.label': 'absent' };
  const listing = (...list) => [`sweep=${JSON.stringify({ list, parallel: 2 })}`];

  const first = await sweepIn(folder, listing(wrong, wild, slow));
  assert.equal(
    first.trials.map(({ status }) => status),
    ['finished', 'diverged', 'failed'],
  );
  assert.match(first.trials[2].error, 'absent');
  const turns = first.events.map(({ type }) => type).filter((type) => ['started', 'ended'].includes(type));
  assert.equal(turns, ['started', 'started', 'ended', 'started', 'ended', 'ended']);

  const { trials, started } = await sweepIn(folder, listing(wild, slow, quick));
  assert.equal(started, [quick]);
  assert.equal(
    trials.map(({ rank, settings }) => [rank, settings]),
    [
      [1, quick],
      [2, slow],
      [undefined, wild],
    ],
  );
});

test.run();

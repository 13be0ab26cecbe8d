import { parse } from 'csv-parse/sync';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { exitStatusOf } from '../../src/cli/sweep.ts';
import { describeSweep } from '../../src/cli/views/sweep-summary.ts';
import { csvLine } from '../../src/common/csv.ts';
import { rankingCsv } from '../../src/run/sweep/ranking-csv.ts';
import { ranked } from '../../src/run/sweep/standing.ts';

const standing = (name: string, status: string, rest = {}) => ({ name, status, settings: {}, ...rest });
const rankingOf = (trials) => ({ name: 'r', metric: 'validation/r2', direction: 'max', trials });

test('equal scores share a rank, and trials without one come last', () => {
  const scored = [0.5, -2, undefined, 0.5].map((score, at) => standing('abcd'[at], 'finished', { score }));
  const order = (direction) =>
    ranked([standing('e', 'failed'), ...scored], direction).map(({ name, rank }) => `${name}${rank ?? ''}`);
  assert.equal(order('max'), ['a1', 'd1', 'b3', 'c', 'e']);
  assert.equal(order('min'), ['b1', 'a2', 'd2', 'c', 'e']);
});

test('text in a CSV is never a formula, and numbers stay numbers', () => {
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '\tx', '＝1'];
  assert.equal(parse(csvLine(formulas)), [formulas.map((text) => `'${text}`)]);
  assert.is(csvLine([-1.5, undefined, 'a;=1', 'x"\ny', '\r=1']), '-1.5,,"a;=1","x""\ny","\\u000d=1"\n');
});

test("users' text stays text in the table and the CSV", () => {
  const settings = { 'data.label': '=cmd()\u001b[2J', 'model.hidden': [8, 8] };
  const results = { validation: { loss: 3, r2: -2 } };
  const ranking = rankingOf([
    standing('a', 'finished', { rank: 1, score: -2, settings, results, step: 9 }),
    standing('b', 'failed', { settings: { 'data.label': 'two\nlines' }, error: '@bad' }),
  ]);
  assert.equal(parse(rankingCsv(ranking)), [
    'rank trial status data.label model.hidden validation/r2 validation/loss step error'.split(' '),
    ['1', 'a', 'finished', "'=cmd()\\u001b[2J", '[8,8]', '-2', '3', '9', ''],
    ['', 'b', 'failed', '"two\\nlines"', '', '', '', '', "'@bad"],
  ]);
  assert.equal(describeSweep({ folder: '/s', ranking }, ['trainer'], []).split('\n').slice(1, 7), [
    '  rank  trial  validation/r2  data.label       model.hidden',
    '  1     a      -2.0000        =cmd()\\u001b[2J  [8,8]',
    '  -     b      failed         two\\nlines       -',
    '',
    'b failed:',
    '  @bad',
  ]);
});

test('divergence fails a sweep only if nothing else is left', () => {
  const exitWith = (refused: number, ...statuses: string[]) =>
    exitStatusOf({ ranking: rankingOf(statuses.map((status) => standing('a', status))), refused });
  assert.is(exitWith(0, 'finished', 'diverged', 'stopped'), 0);
  assert.is(exitWith(0, 'diverged'), 1);
  assert.is(exitWith(1, 'finished', 'failed'), 1);
  assert.is(exitWith(2, 'failed', 'failed'), 2);
});

test.run();

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fineTune, fixture, references } from '../pretrained/support.ts';
import { readJsonLines } from '../support/cli.ts';
import { trainHere } from '../support/runs.ts';
import { assertClose, sampleFolder } from '../support/samples.ts';

/** The mistakes that training left, beside every row's outcome from a test in other batches. */
async function mistakesAndOutcomes(more: string[] = []) {
  const folder = sampleFolder();
  const changes = ['train.steps=1', `data.test=${join(folder, 'train.csv')}`, ...more];
  const { mistakes } = (await trainHere('mlp', changes, { folder })).json('results/test-mistakes.json');
  await trainHere('mlp', [...changes, 'mode=test', 'train.micro_batch_size=3'], { folder });
  return { mistakes, outcomes: readJsonLines(join(folder, 'out/results/test-predictions.jsonl')), folder };
}

const rowsOf = (rows) => rows.map(({ row }) => row);

test('wrong classes are ranked by the label’s probability, and show the row as the file has it', async () => {
  const { mistakes, outcomes, folder } = await mistakesAndOutcomes();
  const chance = ({ label, probabilities }) => probabilities[label];
  const wrong = outcomes.filter(({ label, prediction }) => label !== prediction);
  assert.ok(wrong.length > 24);
  const worst = wrong.sort((a, b) => chance(a) - chance(b)).slice(0, 24);
  assert.equal(rowsOf(mistakes), rowsOf(worst));
  assertClose(
    mistakes.map(({ error }) => error),
    worst.map((row) => -Math.log(chance(row))),
    1e-5,
  );

  const lines = readFileSync(join(folder, 'train.csv'), 'utf8').split('\n');
  for (const { row, origin, fields, outcome } of mistakes) {
    const [x, y, side, level] = lines[row + 1].split(',');
    assert.equal(Object.fromEntries(fields), { x: String(Number(x)), y: String(Number(y)), side });
    assert.is(outcome.label, level);
    assert.is(origin, `${join(folder, 'train.csv')}:${row + 2}`);
  }
});

test('wrong values are ranked by their distance', async () => {
  const { mistakes, outcomes } = await mistakesAndOutcomes(['task=regression', 'data.label=x']);
  const distance = ({ label, prediction }) => Math.abs(label - prediction);
  assert.equal(rowsOf(mistakes), rowsOf(outcomes.sort((a, b) => distance(b) - distance(a)).slice(0, 24)));
});

test('a wrong image has its own pixels as a thumbnail', async () => {
  const folder = sampleFolder();
  const source = { images: join(folder, 'images.idx'), labels: join(folder, 'labels.idx') };
  const run = await trainHere('cnn', ['train.steps=1', `data.test=${JSON.stringify(source)}`], { folder });
  const [{ row, image }] = run.json('results/test-mistakes.json').mistakes;
  const grey = PNG.sync.read(Buffer.from(image, 'base64')).data.filter((_, at) => at % 4 === 0);
  const pixels = readFileSync(join(run.folder, 'images.idx')).subarray(16 + 64 * row);
  assert.equal([...grey], [...pixels.subarray(0, 64)]);
});

test('wrong preferences are those where the rejected text leads, and show both texts', async () => {
  const reference = references.find(({ task }) => task === 'preference');
  const run = await fineTune({ ...reference, steps: 1 }, [`data.test=${fixture('rows.jsonl')}`]);
  const { mistakes } = run.json('results/test-mistakes.json');
  const scores = readJsonLines(join(run.folder, 'out/eval_scores_1.jsonl'));
  const lead = ({ chosen, rejected }) => rejected - chosen;
  assert.ok(mistakes.length > 0);
  assert.equal(
    rowsOf(mistakes),
    rowsOf(scores.filter((row) => lead(row) > 0).sort((a, b) => lead(b) - lead(a))),
  );
  const rows = readJsonLines(fixture('rows.jsonl'));
  for (const { row, fields } of mistakes) {
    const { chosen, rejected } = rows[row];
    assert.equal(Object.fromEntries(fields), { chosen, rejected });
  }
});

test.run();

import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { report } from '../../src/cli/report.ts';
import { shrink } from '../../src/record/picture.ts';
import { confusionCards } from '../../src/record/report/confusion.ts';
import { thin } from '../../src/record/report/curves.ts';
import { readRun } from '../../src/run/report/read-run.ts';
import { writeReport } from '../../src/run/report/write.ts';
import { scratch } from '../support/cli.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { sampleFolder } from '../support/samples.ts';

const pageIn = (folder: string) => readFileSync(join(folder, 'out/report.html'), 'utf8');
const statusIn = (folder: string) => /class="badge (\w+)"/.exec(pageIn(folder))?.[1];

test('thinning keeps the ends, spikes, dips and gaps', () => {
  const steps = Array.from({ length: 100_000 }, (_, at) => at + 1);
  const values: (number | null)[] = steps.map((step) => 1 + Math.sin(step));
  const odd = new Map([
    [31_337, 50],
    [31_338, -50],
    [31_339, null],
  ]);
  for (const [step, value] of odd) values[step - 1] = value;
  const thinned = thin({ steps, values }, 100);
  assert.ok(thinned.steps.length <= 203);
  assert.equal(
    thinned.steps,
    thinned.steps.toSorted((a, b) => a - b),
  );
  for (const step of [1, ...odd.keys(), 100_000])
    assert.is(thinned.values[thinned.steps.indexOf(step)], values[step - 1]);
});

test('a thumbnail averages its blocks, the ragged ones too', () => {
  const picture = {
    height: 2,
    width: 3,
    channels: 1,
    pixels: Uint8Array.of(0, 10, 200, 20, 30, 100),
  } as const;
  assert.equal(shrink(picture, 2), { height: 1, width: 2, channels: 1, pixels: Uint8Array.of(15, 150) });
});

test('of many classes, the most confused are shown', () => {
  const classes = Array.from({ length: 100 }, (_, at) => `c${at}`);
  const counts = classes.map((_, label) => classes.map((_, prediction) => 9 * Number(label === prediction)));
  counts[97][55] = 3;
  const { markup } = confusionCards({ classes, counts });
  const shown = [...markup.matchAll(/scope="row" title="(\w+)"/g)].map(([, name]) => name);
  assert.equal(shown, [...classes.slice(0, 18), 'c55', 'c97']);
  assert.match(markup, /<td>c97<\/td><td>c55<\/td>\s*<td class="number">3<\/td><td class="number">25.0%/);
});

test('a report follows a run through stopping, testing, finishing and lengthening', async () => {
  const { folder, summary } = await trainHere('mlp', [], { steps: 12 });
  const out = join(folder, 'out');
  const splits = () => readRun(out, 100).splits.map(({ name, step }) => [name, step]);
  const final = [
    ['test', undefined],
    ['validation', undefined],
  ];
  assert.is(summary.paths.report, join(out, 'report.html'));
  assert.is(statusIn(folder), 'stopped');
  assert.equal(splits(), [['validation', 11]]);
  assert.not.match(pageIn(folder), 'Confusion matrix');

  await trainHere('mlp', ['mode=test'], { folder });
  assert.match(pageIn(folder), 'Confusion matrix');
  await trainHere('mlp', [], { folder });
  assert.is(statusIn(folder), 'finished');
  assert.equal(splits(), final);
  await trainHere('mlp', ['train.steps=40'], { folder, steps: 3 });
  assert.equal(splits(), [['validation', 22]]);

  appendFileSync(join(out, 'metrics.jsonl'), '{"step":30,"__proto__":"NaN"}\n{"step":31,"train/lo');
  const going = readRun(out, 100);
  assert.is(going.step, 30);
  assert.equal(going.curves.get('__proto__'), { steps: [30], values: [null] });
});

test('a failed run’s report says why, and a report that cannot be written fails nothing', async () => {
  const failed = sampleFolder();
  await failureOf(trainHere('mlp', ['optimizer.lr=1e30'], { folder: failed }));
  assert.is(statusIn(failed), 'failed');
  assert.match(pageIn(failed), /<pre class="error">Step \d+/);

  const { folder } = await trainHere('mlp', [], { steps: 1 });
  rmSync(join(folder, 'out/report.html'));
  mkdirSync(join(folder, 'out/report.html'));
  const { summary, notices } = await trainHere('mlp', [], { folder });
  assert.is(summary.status, 'finished');
  assert.match(notices, /No report was written.*report\.html/);
});

test('a comparison lists what differs, the content of the data included', async () => {
  const { folder } = await trainHere('mlp', ['train.steps=1']);
  appendFileSync(join(folder, 'train.csv'), '0.5,0.6,left,high\n');
  await trainHere('mlp', ['train.steps=1', 'model.hidden=[4]', `output=${join(folder, 'other')}`], {
    folder,
  });
  const file = join(folder, 'both.html');
  writeReport([join(folder, 'out'), join(folder, 'other')], file);
  const page = readFileSync(file, 'utf8');
  const found = (pattern: RegExp) => [...page.matchAll(pattern)].map(([, text]) => text);
  assert.equal(found(/<code>(.*?)<\/code>/g), ['model.hidden', 'data.train (content)']);
  assert.equal(found(/<summary><span[^>]*>(.*?)</g), ['out', 'other']);
});

test('the command refuses what is no run, and overwrites only reports', async () => {
  const folder = scratch({ 'run/fingerprint.json': '{}', 'notes.html': 'mine', 'empty/file': '' });
  const refusal = async (target: string, output?: string) =>
    (await failureOf(report([join(folder, target)], output))).message;
  assert.match(await refusal('empty'), "is not a run's folder, and holds none");
  assert.match(await refusal('missing'), 'cannot be read as a folder');
  assert.match(await refusal('notes.html'), 'cannot be read as a folder');
  assert.match(await refusal('run', join(folder, 'notes.html')), 'exists and is not a report');
  writeFileSync(join(folder, 'run/recipe.yml'), 'a: [');
  assert.match(await refusal('run'), 'recipe.yml: cannot be read as YAML');
});

test.run();

import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { predict } from '../../src/run/inference/predict.ts';
import { assertFaults, faults } from '../recipe/support.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { failureOf, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const TEXTS = ['a fine cast', 'dull', 'the film is very good', 'not bad', 'a dull plot', 'good', 'very bad'];
const PAIRS = TEXTS.map((chosen, row) => ({
  chosen,
  rejected: TEXTS[(row + 3) % TEXTS.length],
  style: ['chosen', 'tie', 'rejected'][row % 3],
  truth: 'chosen',
}));
const REWARD = `
output: out
threads: 1
data: {train: pairs.jsonl, validation: pairs.jsonl, label: [style, truth], max_length: 32}
task: {type: preference, heads: [style, truth], margin: 0.5}
model: {type: pretrained, path: ${JSON.stringify(join(projectRoot, 'test/fixtures/pretrained/bert-base'))}, dropout: 0.1}
train: {steps: 4, batch_size: 6, evaluate_every: 1/2 epoch}
`;

const jsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const rewardFolder = () =>
  scratch({
    'reward.yml': REWARD,
    'pairs.jsonl': jsonLines(PAIRS),
    'texts.jsonl': jsonLines(TEXTS.map((text) => ({ text }))),
  });
const rowsOf = (run, file) => readJsonLines(join(run.folder, 'out', file));
const scoresIn = (rows) => rows.flatMap(({ chosen, rejected }) => [chosen, rejected].flatMap(Object.values));

test('one worker and three give the same metrics, predictions and pair scores', async () => {
  const three = ['strategy={type: dp, workers: 3}', 'train.micro_batch_size=1'];
  const table = await trainHere('mlp', ['checkpoint.best=validation/auroc']);
  const alone = table.json('results/test.json');
  assert.is(table.summary.results.validation.auroc, Math.max(...table.series('validation/auroc')));
  assert.not.ok(table.record().flat(2).join().includes('confusion'));
  const reward = await trainHere('reward', [], { folder: rewardFolder() });

  const [tested, shared] = await trainOnWorkers([
    { sample: 'mlp', changes: [...three, 'mode=test'], folder: table.folder },
    { sample: 'reward', changes: three, folder: rewardFolder() },
  ]);
  const together = tested.json('results/test.json');
  assert.equal({ ...together, loss: 0 }, { ...alone, loss: 0 });
  const rows = rowsOf(tested, 'results/test-predictions.jsonl');
  const held = readFileSync(join(table.folder, 'held.csv'), 'utf8').trim().split('\n').slice(1);
  assert.equal(
    rows.map(({ row, label }) => [row, label]),
    held.map((line, row) => [row, line.split(',')[3]]),
  );
  const classes = ['high', 'low'];
  const counts = classes.map((label) =>
    classes.map((said) => rows.filter((row) => row.label === label && row.prediction === said).length),
  );
  assert.equal(together.confusion_matrix, { classes, counts });

  const [expected, found] = [reward, shared].map((run) => rowsOf(run, 'eval_scores_4.jsonl'));
  assert.equal(found[1].label, { style: 0.5, truth: 1 });
  assertClose(scoresIn(found), scoresIn(expected), 1e-4);
  const right = found.filter(({ chosen, rejected }) => chosen.truth > rejected.truth);
  assert.is(shared.json('results/validation.json').accuracy_truth, right.length / PAIRS.length);

  const predicted = [];
  for await (const batch of predict(
    join(reward.folder, 'out/model'),
    join(reward.folder, 'texts.jsonl'),
    () => {},
  ))
    predicted.push(...batch.map(({ prediction }) => prediction.truth));
  assertClose(
    predicted,
    expected.map(({ chosen }) => chosen.truth),
    1e-5,
  );
});

test('a resumed run keeps no scores of the steps it abandoned', async () => {
  const folder = rewardFolder();
  await trainHere('reward', [], { folder, steps: 3 });
  rmSync(join(folder, 'out/checkpoints/step-00000003'), { recursive: true });
  writeFileSync(join(folder, 'out/eval_scores_4.jsonl.partial'), '{"row"');
  await trainHere('reward', ['train.evaluate_every=epoch'], { folder });
  assert.equal(
    readdirSync(join(folder, 'out')).filter((name) => name.startsWith('eval_scores')),
    [1, 2, 4].map((step) => `eval_scores_${step}.jsonl`),
  );
});

test('training on removes the predictions of the earlier weights', async () => {
  const { folder } = await trainHere('mlp', ['train.steps=2']);
  const file = join(folder, 'out/results/validation-predictions.jsonl');
  await trainHere('mlp', ['train.steps=2', 'mode=test'], { folder });
  assert.ok(existsSync(file));
  await trainHere('mlp', ['train.steps=3'], { folder });
  assert.not.ok(existsSync(file));
});

test('options that cannot work are refused', async () => {
  assertFaults(faults(REWARD, ['task.loss=hps']), /r\.yml:5:\d+: The hps loss has no margin/);
  assertFaults(faults(REWARD, ['log.every=1/0 epoch']), /log\.every must be/);
  assertFaults(faults(REWARD, ['checkpoint.best=validation/accuracy_style']));
  const refusal = async (change) =>
    (await failureOf(trainHere('mlp', ['task=classification', change]))).message;
  assert.match(await refusal('task.top_k=2'), 'Choose a lower top_k');
  assert.match(await refusal('task.classes=3'), /has 2 classes .* not 3/);
});

test.run();

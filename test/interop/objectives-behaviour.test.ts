import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { drawBlueprint } from '../../src/run/blueprint.ts';
import { identify } from '../../src/run/folder/fingerprint.ts';
import { predict } from '../../src/run/inference/predict.ts';
import { rehearse } from '../../src/run/plan/rehearsal.ts';
import { assertFollows, folderFor, writeTeacher } from '../objectives/support.ts';
import { readJsonLines, scratch } from '../support/cli.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const train = (name, changes = [], rest = {}) =>
  trainHere('mlp', changes, { folder: folderFor(name), ...rest });
const recipeIn = (folder, changes = []) => loadRecipe(join(folder, 'mlp.yml'), changes).recipe;

async function predictions({ folder }, input) {
  const rows = [];
  for await (const batch of predict(join(folder, 'out'), join(folder, input), () => {})) rows.push(...batch);
  return rows;
}

for (const name of ['upgrad', 'pcgrad', 'contrastive']) {
  test(`${name} backs off from an overflow in fp16, and follows fp32`, async () => {
    const run = await train(name, [
      'precision={type: fp16, loss_scale: {initial: 16777216}, on_overflow: retry}',
    ]);
    assert.ok(run.series('train/loss_scale')[0] < 2 ** 24);
    assertFollows(run, name, 0.03);
  });
}

test('a stopped run goes on to the same bytes and lines', async () => {
  const changes = ['log.every=4'];
  const { folder } = await train('pcgrad', changes, { steps: 5 });
  const [resumed, unbroken] = [await trainHere('mlp', changes, { folder }), await train('pcgrad', changes)];
  assert.equal(resumed.weights(), unbroken.weights());
  assert.equal(resumed.record(), unbroken.record());
  assert.is(unbroken.series('train/kind/loss').length, 3);
});

test('heads are scored on the rows that have their labels, and predict as they test', async () => {
  const run = await train('sum', ['checkpoint.best=validation/amount/mae']);
  const results = run.json('results/validation.json');
  assert.equal(
    ['amount/count', 'kind/count', 'tags/count', 'count'].map((key) => results[key]),
    [16, 18, 24, 24],
  );
  assertClose(
    [results.loss],
    [0.5 * results['amount/loss'] + 2 * results['kind/loss'] + results['tags/loss']],
    1e-9,
  );
  assert.is(run.series('train/amount/loss').length, 6);

  await trainHere('mlp', ['mode=test'], { folder: run.folder });
  const tested = readJsonLines(join(run.folder, 'out/results/validation-predictions.jsonl'));
  const said = await predictions(run, 'rows.csv');
  assert.equal(
    said.map(({ prediction }) => prediction.kind),
    tested.map(({ prediction }) => prediction.kind),
  );
  assert.equal(Object.keys(said[0].prediction), ['amount', 'kind', 'tags']);
  const labelled = tested.filter(({ label }) => label.kind !== null);
  assert.is(
    labelled.filter(({ label, prediction }) => label.kind === prediction.kind).length / 18,
    results['kind/accuracy'],
  );
});

test('an embedding has length 1', async () => {
  const rows = await predictions(await train('contrastive'), 'images.idx');
  assertClose(
    rows.map(({ prediction }) => Math.hypot(...prediction)),
    new Array(24).fill(1),
    1e-6,
  );
});

async function labelSets(file, content, label = 'tags') {
  const recipe = `data: {train: ${file}, label: ${label}}\ntask: multi-label`;
  const { target, train: rows } = await loadData(recipeIn(scratch({ [file]: content, 'mlp.yml': recipe })));
  return [target.classes, [...rows.batch(Uint32Array.of(0, 1, 2)).targets]];
}

test('sets of labels are read from lists, from text and from columns of flags', async () => {
  const expected = [
    ['a', 'b c'],
    [1, 1, 0, 0, 0, 1],
  ];
  const lists = '{"x":1,"tags":["b c","a"]}\n{"x":2,"tags":[]}\n{"x":3,"tags":"b c"}\n';
  assert.equal(await labelSets('t.jsonl', lists), expected);
  assert.equal(await labelSets('t.csv', 'x,tags\n1,"a, b c,a"\n2,\n3,b c\n'), expected);
  assert.equal(await labelSets('t.csv', `x,tags\n1,"['a', ""b c""]"\n2,[]\n3,['b c']\n`), expected);
  assert.equal(await labelSets('t.csv', 'x,a,b c\n1,1,TRUE\n2,0,no\n3,0.0,1\n', '[a, b c]'), expected);
  const wrong = await failureOf(labelSets('t.csv', 'x,a,b\n1,1,0\n2,2,1\n3,0,0\n', '[a, b]'));
  assert.match(wrong.message, /t\.csv:3:3: "2" in column "a" is not 0 or 1/);
});

test("a row with no head's label is refused, or skipped", async () => {
  const folder = folderFor('sum');
  writeFileSync(join(folder, 'rows.csv'), `${readFileSync(join(folder, 'rows.csv'))}1,2,3,,,,b\n`);
  assert.match(
    (await failureOf(loadData(recipeIn(folder)))).message,
    /rows\.csv:26:\d+: the label .* is missing/,
  );
  assert.is((await loadData(recipeIn(folder, ['data.missing_label=skip']))).train.size, 24);
});

test('what cannot work is refused at validation', () => {
  for (const [name, change, pattern] of [
    ['sum', 'data.label=kind', /each of task.heads names its own/],
    ['sum', 'task.heads.x=regression', /"x" is an input/],
    ['sum', 'task.heads={a/b: regression}', /cannot name a head/],
    ['sum', 'task.heads.kind.label=[a, b]', /predicts one column/],
    ['sum', 'task.heads.amount.loss=focal', /mse, huber/],
    ['sum', 'checkpoint.best=validation/f1', /validation\/kind\/f1/],
    ['contrastive', 'data.augment=null', /needs pairs/],
    ['contrastive', 'train.batch_size=1', /batches of 2 or more/],
    ['contrastive', 'task=multi-label', /from a table's columns/],
  ] as const)
    assert.throws(() => recipeIn(folderFor(name), [change]), pattern);
});

test('a teacher counts by its content, and must know every class', async () => {
  const fingerprintOf = async (folder) => (await identify(recipeIn(folder))).fingerprint;
  const [here, there] = [folderFor('distill'), folderFor('distill')];
  assert.is(await fingerprintOf(here), await fingerprintOf(there));
  writeTeacher(there, ['a', 'b', 'c', 'e']);
  assert.is.not(await fingerprintOf(here), await fingerprintOf(there));
  const { message } = await failureOf(trainHere('mlp', [], { folder: there }));
  assert.match(message, /mlp\.yml:3:\d+: .*does not know the class "d"/);
});

test('a language model learns nothing from itself, and only from a teacher with its tokens', async () => {
  const short = ['train.steps=2', 'model.dropout=0', 'checkpoint.background=false', 'log.tensorboard=false'];
  const teacher = join((await trainHere('gpt', short)).folder, 'out/model');
  const taught = [...short, `task={type: language-model, distill: {teacher: ${teacher}, weight: 1}}`];
  const twin = await trainHere('gpt', [...taught, `model.weights=${teacher}/model.safetensors`]);
  assertClose(twin.series('train/loss').slice(0, 1), [0], 1e-6);
  assert.match(
    (await failureOf(trainHere('gpt', [...taught, 'data.tokenizer=bytes']))).message,
    /are not the student's 256/,
  );
  assert.match(
    (await failureOf(trainHere('gpt', [...taught, 'data.max_length=32']))).message,
    /16 tokens at a time/,
  );
});

test("plan counts the heads' gradients, shared out where the update is, and the teacher", async () => {
  async function stateBytes(name, division, changes = []) {
    const recipe = recipeIn(folderFor(name), changes);
    const blueprint = drawBlueprint(recipe, await loadData(recipe));
    return (await rehearse(blueprint, division, { rank: 0, size: division.stage ? 2 : 1 }, 1)).optimizer;
  }
  // Four tensors, each padded to 32 numbers.
  const [single, gradient] = [{ type: 'single' }, 4 * 32 * 4];
  assert.is((await stateBytes('upgrad', single)) - (await stateBytes('sum', single)), 3 * gradient);
  assert.is(
    await stateBytes('pcgrad', { type: 'sharded', stage: 2, gradient_exchange: 'auto' }),
    1.5 * gradient,
  );
  assert.is(
    (await stateBytes('distill', single)) - (await stateBytes('distill', single, ['task.distill=null'])),
    2 * 32 * 4,
  );
});

test.run();

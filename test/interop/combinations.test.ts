/** Tasks, teachers and pruning on models of every kind of input, from validation to prediction. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { reportOn } from '../../src/cli/validate.ts';
import { loadData } from '../../src/data/load.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { comparisonPage } from '../../src/record/report/comparison.ts';
import { html } from '../../src/record/report/html.ts';
import { predict } from '../../src/run/inference/predict.ts';
import { openPredictor } from '../../src/run/inference/predictor.ts';
import { readRun } from '../../src/run/report/read-run.ts';
import { loadDataForWeights } from '../../src/run/weights/starting-point.ts';
import { npy } from '../data/array-fixtures.ts';
import { fixture } from '../pretrained/support.ts';
import { assertAlike, picture } from '../serve/support.ts';
import { readJsonLines, scratch } from '../support/cli.ts';
import { type Case, failureOf, trainHere } from '../support/runs.ts';

const ROWS = readJsonLines(fixture('rows.jsonl'))
  .slice(0, 8)
  .map(({ text, second }, at) => ({
    x: at,
    photo: `${at}.png`,
    text,
    second,
    kind: 'ab'[at % 2],
    price: at === 2 ? null : 1000 * at,
    tags: [['p'], ['p', 'q'], []][at % 3],
  }));
const jsonl = (rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');
const pictures = await Promise.all(ROWS.map((_, at) => picture(at)));
const folder = scratch({
  'rows.jsonl': jsonl(ROWS),
  'holes.jsonl': jsonl([{ ...ROWS[0], kind: null, price: null, tags: null }, ...ROWS]),
  ...Object.fromEntries(pictures.map((bytes, at) => [`${at}.png`, bytes])),
});

const PHOTO = { image: 'photo', pixels: { size: 6 }, augment: { shift: 1 } };
const MODELS = {
  features: { data: { features: ['x'] }, model: { hidden: [4] } },
  images: { data: PHOTO, model: { hidden: [4] } },
  pretrained: {
    data: { text: ['text', 'second'], max_length: 12 },
    model: { type: 'pretrained', path: fixture('bert') },
  },
  several: {
    data: { inputs: { facts: { features: ['x'] }, look: PHOTO, words: { text: 'text', max_length: 8 } } },
    model: { type: 'encoders', encoders: { facts: 'mlp', look: 'mlp', words: { type: 'gru', width: 4 } } },
  },
};
const TASKS = {
  classification: { data: { label: 'kind' }, task: { type: 'classification' } },
  'multi-label': { data: { label: 'tags' }, task: { type: 'multi-label' } },
  'multi-task': {
    data: {},
    task: { type: 'multi-task', heads: { kind: 'classification', price: 'regression', tags: 'multi-label' } },
  },
  contrastive: { data: {}, task: { type: 'contrastive', dimensions: 4 } },
};

/** Writes the recipe. `more` has further keys for its sections. */
function recipeFor(task: keyof typeof TASKS, model: keyof typeof MODELS, more: Record<string, object> = {}) {
  const name = `${task}-${model}`;
  const file = join(folder, `${name}.yml`);
  const splits = { train: 'rows.jsonl', validation: 0.25, test: 'rows.jsonl' };
  const recipe = {
    output: name,
    threads: 1,
    data: { ...splits, ...MODELS[model].data, ...TASKS[task].data, ...more.data },
    task: { ...TASKS[task].task, ...more.task },
    model: MODELS[model].model,
    train: { steps: 2, batch_size: 4, ...more.train },
    checkpoint: { background: false },
    log: { tensorboard: false },
  };
  writeFileSync(file, JSON.stringify(recipe, null, 1));
  return {
    file,
    output: join(folder, name),
    load: (...changes: string[]) => loadRecipe(file, changes).recipe,
    run: (...changes: string[]) => trainHere(name as Case['sample'], changes, { folder }),
  };
}

async function predictFile(model: string, file: string) {
  const rows = [];
  for await (const batch of predict(model, join(folder, file), () => {}, { threads: 1 }))
    rows.push(...batch.map(({ file: _, ...said }) => said));
  return rows;
}

const ALL = Object.keys(MODELS) as (keyof typeof MODELS)[];
for (const model of ALL) await recipeFor('classification', model).run();
const teacherOf = (model: string) => ({ distill: { teacher: `classification-${model}/model` } });

for (const [task, models] of [
  ['multi-label', ALL],
  ['multi-task', ALL],
  ['contrastive', ['images', 'pretrained']],
] as const) {
  for (const model of models) {
    test(`${task} on ${model}, in bf16: rows in memory, a file and mode: test agree`, async () => {
      const { run, output } = recipeFor(task, model);
      await run('precision=bf16');
      const predictor = await openPredictor(output, () => {}, { threads: 1 });
      const rows = ROWS.map((row, at) => ({ ...row, photo: pictures[at] }));
      const predictions = await predictor.predict(rows, () => {});
      predictor.dispose();
      assertAlike(predictions, await predictFile(output, 'rows.jsonl'));
      if (task === 'contrastive') return;
      await run('precision=bf16', 'mode=test');
      const tested = readJsonLines(join(output, 'results/test-predictions.jsonl'));
      assertAlike(
        predictions,
        tested.map(({ row: _row, label: _label, ...said }) => said),
      );
    });
  }
}

test('a teacher of any kind gets the inputs that its own recipe gives for the same rows', async () => {
  const rows = Uint32Array.of(5, 0, 3);
  const data = { train: 'holes.jsonl', missing_label: 'skip', stratify: true };
  for (const teacher of ALL) {
    const { preprocessing } = await loadData(recipeFor('classification', teacher).load());
    const own = await loadData(recipeFor('classification', teacher, { data }).load(), preprocessing);
    const expected = structuredClone(own.train.batch(rows).inputs);
    for (const student of ALL.filter((other) => other !== teacher)) {
      const recipe = recipeFor('classification', student, { data, task: teacherOf(teacher) }).load();
      const { train } = await loadDataForWeights(recipe);
      assert.equal(structuredClone(train.batch(rows).teacherInputs), expected, `${teacher} to ${student}`);
    }
  }
});

test('a student may lack some of the inputs of its teacher', async () => {
  const { run } = recipeFor('classification', 'several', { task: teacherOf('several') });
  const { summary } = await run(
    'data.inputs.look=null',
    'model.encoders.look=null',
    `output=${folder}/fewer`,
  );
  assert.is(summary.results.test.count, ROWS.length);
});

test('validate --check-data refuses, at the key, what a run would', async () => {
  writeFileSync(join(folder, 'x.npy'), npy('|u1', [2, 2], Uint8Array.of(0, 1, 2, 3)));
  writeFileSync(join(folder, 'y.npy'), npy('|u1', [2], Uint8Array.of(0, 1)));
  const arrays = { train: { inputs: 'x.npy', labels: 'y.npy' }, test: null, features: null, label: null };
  await recipeFor('classification', 'features', { data: arrays }).run(
    `output=${folder}/classification-arrays`,
  );
  writeFileSync(join(folder, 'no-text.jsonl'), jsonl(ROWS.map(({ x, kind }) => ({ x, kind }))));
  writeFileSync(join(folder, 'numbered.jsonl'), jsonl(ROWS.map(({ x }) => ({ x, kind: x % 2 }))));

  for (const [more, key, message] of [
    [{ task: teacherOf('absent') }, 'teacher', /no such folder/],
    [{ task: teacherOf('arrays'), data: { train: 'numbered.jsonl', test: null } }, 'teacher', /reads arrays/],
    [{ task: teacherOf('pretrained'), data: { train: 'no-text.jsonl' } }, 'teacher', /^For the teacher: /],
    [{ task: { class_weights: { c: 2 } } }, 'class_weights', /"c" is not among/],
    [{ train: { pruning: { sparsity: 0.5, match: '*.bias' } } }, 'match', /nothing to prune/],
  ] as const) {
    const { file } = recipeFor('classification', 'features', more);
    const [found] = (await reportOn([file], true)).diagnostics;
    assert.match(found.message, message);
    assert.match(readFileSync(file, 'utf8').split('\n')[found.line - 1], `"${key}"`);
  }
});

test("a head's label cannot be one of several inputs", () => {
  const { load } = recipeFor('multi-task', 'several');
  assert.throws(() => load('task.heads.kind.label=text'), /"text" is an input of the model/);
});

test('a table of images can skip its unlabelled rows, if the task reads labels', async () => {
  const data = { train: 'holes.jsonl', missing_label: 'skip' };
  assert.is((await loadData(recipeFor('multi-task', 'images', { data }).load())).train.size, 6);
  assert.throws(recipeFor('contrastive', 'images', { data }).load, /missing_label has no effect/);
});

test("a pretrained model's heads learn standardised values", async () => {
  const { preprocessing } = await loadData(
    recipeFor('multi-task', 'pretrained').load('data.validation=null'),
  );
  assert.is(preprocessing.target.heads[1].scale.mean[0], 26_000 / 7);
});

test('predict names the row whose output is not finite, as serve does', async () => {
  const { run } = recipeFor('classification', 'features');
  await run('data.normalize=false', 'optimizer.lr=10', `output=${folder}/unscaled`);
  writeFileSync(join(folder, 'vast.jsonl'), jsonl([{ x: 1 }, { x: 3e38 }, { x: -3e38 }]));
  const { message } = await failureOf(predictFile(join(folder, 'unscaled'), 'vast.jsonl'));
  assert.match(message, /vast\.jsonl(:|, row )[23].*: the model's output is not finite/);
});

test("a report shows a head's count as a count, and compares runs without it", async () => {
  const { run, output } = recipeFor('multi-task', 'features');
  await run('precision=bf16');
  const page = readFileSync(join(output, 'report.html'), 'utf8');
  assert.match(page, /price\/count<\/dt>\s*<dd>7</);
  const record = readRun(output, 10);
  const { markup } = html`${comparisonPage('both', [record, record])}`;
  const scores = markup.slice(0, markup.indexOf('</table>'));
  assert.match(scores, 'price/mae');
  assert.not.match(scores, 'price/count');
});

test('pruning tells of a layer that it has emptied', async () => {
  const prunedTo = async (sparsity: number) => {
    const { run } = recipeFor('classification', 'pretrained', { train: { pruning: { sparsity } } });
    return (await run(`output=${folder}/pruned-${sparsity}`)).notices;
  };
  assert.match(await prunedTo(0.6), 'Pruning has left nothing of classifier.weight.');
  assert.not.match(await prunedTo(0.01), 'Pruning');
});

test.run();

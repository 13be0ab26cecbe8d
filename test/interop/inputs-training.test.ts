import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openSafetensors } from '../../src/checkpoint/safetensors.ts';
import { loadData } from '../../src/data/load.ts';
import { openBatches } from '../../src/data/named/named-batches.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { readMistakes } from '../../src/record/mistakes-file.ts';
import { identify } from '../../src/run/folder/fingerprint.ts';
import { planRun } from '../../src/run/plan/plan.ts';
import { folderFor, jsonLines, nested, predictions, RANDOM, reward, rows, train } from '../inputs/support.ts';
import { fixture } from '../pretrained/support.ts';
import { readCurves } from '../reference/curves.ts';
import { sizeOf } from '../reference/formula.ts';
import { failureOf } from '../support/runs.ts';

const test = suite('several inputs');

const SHORT = ['train.steps=4'];
const weightsOf = (run: string): Buffer => readFileSync(join(run, 'model/model.safetensors'));
const lossesOf = (run: string): number[] => readCurves(run)['train/loss'];
const recipeIn = (folder: string, changes: string[] = []) =>
  loadRecipe(join(folder, 'recipe.yml'), changes).recipe;

function assertClose(actual: number[], expected: number[], allowed: number): void {
  assert.is(actual.length, expected.length);
  for (const [at, value] of actual.entries())
    assert.ok(Math.abs(value - expected[at]) <= allowed, `number ${at} is ${value}, not ${expected[at]}`);
}

for (const reference of [nested, reward]) {
  test(`${reference.name}: dropout and augmentation do not depend on how the work is done`, async () => {
    // The reward model's pairs share the input c.
    const changes = [
      ...SHORT,
      ...RANDOM,
      `model.encoders.${reference === reward ? 'c' : 'title'}.dropout=0.4`,
    ];
    const whole = await train(folderFor(reference), changes);
    assert.ok(Math.abs(lossesOf(whole)[0] - reference.losses[0]) > 1e-4, 'they change the loss');

    const divided = await train(folderFor(reference), [
      ...changes,
      'train.micro_batch_size=3',
      'strategy={type: sharded, workers: 1}',
    ]);
    assertClose(lossesOf(divided), lossesOf(whole), 1e-5);

    const folder = folderFor(reference);
    await train(folder, changes, 2);
    assert.ok(
      weightsOf(await train(folder, [...changes, 'train.activation_checkpointing=true'])).equals(
        weightsOf(whole),
      ),
    );
  });

  test(`${reference.name}: 16 bits stay near PyTorch's curve`, async () => {
    for (const [precision, allowed] of [
      ['bf16', 0.02],
      ['{type: fp16, loss_scale: 128}', 0.003],
    ] as const) {
      const run = await train(folderFor(reference), [...SHORT, `precision=${precision}`]);
      assertClose(lossesOf(run), reference.losses.slice(0, 4), allowed);
    }
  });
}

test('predict and mode: test agree, and mistakes show every input', async () => {
  const folder = folderFor(nested);
  const changes = [
    ...SHORT,
    `data.test=${join(folder, 'rows.jsonl')}`,
    'data.normalize=true',
    'data.inputs.photo.pixels.normalize=true',
  ];
  const run = await train(folder, changes);
  const { loss } = JSON.parse(readFileSync(join(run, 'results/test.json'), 'utf8'));
  await train(folder, [...changes, 'mode=test']);
  assert.is(JSON.parse(readFileSync(join(run, 'results/test.json'), 'utf8')).loss, loss);

  const predicted = await predictions(run, join(folder, 'rows.jsonl'));
  const losses = predicted.map(({ probabilities }, row) => -Math.log(probabilities[rows[row].label]));
  assertClose([losses.reduce((a, b) => a + b) / rows.length], [loss], 1e-5);

  const [{ row, fields, image }] = readMistakes(run, 'test');
  const { x, caption, about } = rows[row];
  assert.equal(Object.fromEntries(fields), {
    'x.0': `${x[0]}`,
    'x.1': `${x[1]}`,
    caption,
    photo: 'picture 1',
    title: about.title,
  });
  assert.ok(image);
});

test("a reward model scores single rows by the inputs' own columns", async () => {
  const folder = folderFor(reward);
  const run = await train(folder, [...SHORT, `data.test=${join(folder, 'rows.jsonl')}`]);
  const samples = rows.flatMap(({ file, other_file, caption, about, x }) => [
    { image: file, text: caption, p: x[0], q: x[1], x },
    { image: other_file, text: about.title, p: x[2], q: x[0], x },
  ]);
  writeFileSync(join(folder, 'new.jsonl'), jsonLines(samples));
  const scores = (await predictions(run, join(folder, 'new.jsonl'))).map(({ prediction }) => prediction);
  const losses = rows.map((_, pair) => Math.log1p(Math.exp(scores[2 * pair + 1] - scores[2 * pair])));
  const { loss } = JSON.parse(readFileSync(join(run, 'results/test.json'), 'utf8'));
  assertClose([losses.reduce((a, b) => a + b) / rows.length], [loss], 1e-5);
});

test('another thread makes the same batches', async () => {
  const { train: data } = await loadData(recipeIn(folderFor(reward), RANDOM));
  const request = [Uint32Array.of(5, 0, 17), { key: [1, 2], firstSample: 3 }] as const;
  assert.equal(
    openBatches(structuredClone(data.portable?.source) as never)(...request),
    data.batch(...request),
  );
});

test('one encoder reads the only input, whatever its name', async () => {
  for (const [data, encoder] of [
    [
      { text: ['caption', 'about.title'], tokenizer: 'characters' },
      { type: 'gru', width: 4 },
    ],
    [{ image: 'file' }, 'resnet'],
  ]) {
    const recipe = {
      data: { label: 'label', ...(data as object) },
      model: { type: 'encoders', encoders: { only: encoder } },
    };
    const folder = folderFor({ recipe });
    const run = await train(folder, ['train.steps=1']);
    assert.is((await predictions(run, join(folder, 'rows.jsonl'))).length, rows.length);
  }
});

test('several inputs serve several heads, whose labels may be nested too', async () => {
  const heads = { label: { type: 'classification' }, amount: { type: 'regression', label: 'x.5' } };
  const folder = folderFor({
    recipe: { ...nested.recipe, data: { ...nested.recipe.data, label: undefined } },
  });
  const run = await train(folder, [
    'train.steps=2',
    `task=${JSON.stringify({ type: 'multi-task', combine: 'upgrad', heads })}`,
  ]);
  const [{ prediction }] = await predictions(run, join(folder, 'rows.jsonl'));
  assert.equal(Object.keys(prediction).sort(), ['amount', 'label']);
});

test('pretrained encoders start from their folders, which the saved model does not need', async () => {
  const families = ['bert', 'bart', 'gpt2', 'llama'];
  const each = (value: (family: string) => object) =>
    Object.fromEntries(families.map((family) => [family, value(family)]));
  const folder = folderFor({
    recipe: {
      data: { label: 'label', inputs: each(() => ({ text: 'caption', max_length: 32 })) },
      model: {
        type: 'encoders',
        encoders: each((path) => ({ type: 'pretrained', path })),
        freeze: 'encoders',
      },
    },
  });
  for (const family of families) cpSync(fixture(family), join(folder, family), { recursive: true });
  const run = await train(folder, ['train.steps=1']);
  const [saved, original] = [join(run, 'model'), fixture('gpt2')].map((at) =>
    openSafetensors(join(at, 'model.safetensors')),
  );
  const [ours, theirs] = [new Float32Array(8), new Float32Array(8)];
  saved.read('encoders.gpt2.transformer.wte.weight', 0, ours);
  original.read([...original.shapes.keys()].find((name) => name.endsWith('wte.weight')) as string, 0, theirs);
  assert.equal(ours, theirs);
  for (const family of families) rmSync(join(folder, family), { recursive: true });
  assert.is((await predictions(run, join(folder, 'rows.jsonl'))).length, rows.length);
});

test("the fingerprint follows the images' content, and not their folder", async () => {
  const [one, other] = [folderFor(reward), folderFor(reward)];
  const fingerprintOf = async (folder: string): Promise<string> =>
    (await identify(recipeIn(folder))).fingerprint;
  assert.is(await fingerprintOf(one), await fingerprintOf(other));
  cpSync(join(other, '0.png'), join(other, '1.png'));
  assert.is.not(await fingerprintOf(one), await fingerprintOf(other));
});

test('plan counts every parameter under the op that reads it', async () => {
  const { layers, parameters } = await planRun(recipeIn(folderFor(reward)));
  assert.is(
    parameters.total,
    reward.weights.reduce((sum, { shape }) => sum + sizeOf(shape), 0),
  );
  assert.ok(layers.every(({ op }) => op));
});

test("faults in the data name the place, and the input's own keys", async () => {
  const folder = folderFor(nested);
  for (const [change, message] of [
    ['data.inputs.title.text=about.titel', /rows.jsonl:1:1: "about.titel" is empty in every row/],
    ['data.inputs.title.text=about.constructor', /"about.constructor" is empty in every row/],
    ['data.inputs.a.features=[about]', /Take it out of data.inputs.a.features/],
    ['data.inputs.photo.image=caption', /rows.jsonl:1:1: the image "\w+" is not in/],
    ['data.inputs.photo.pixels.crop=9', /data.inputs.photo.pixels.crop: 9×9 is larger/],
    [
      'model.encoders.photo={type: conv, filters: [1, 1, 1]}',
      /3 stages would halve these 7×7 images to nothing/,
    ],
  ] as const)
    assert.match((await failureOf(train(folder, [change]))).message, message);
});

test.run();

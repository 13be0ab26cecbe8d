import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { describePlan } from '../../src/cli/views/plan-text.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { planRun } from '../../src/run/plan/plan.ts';
import { projectRoot, trainer } from '../support/cli.ts';
import { trainHere } from '../support/runs.ts';
import { type Sample, sampleFolder } from '../support/samples.ts';

const test = suite('trainer plan');
const folder = sampleFolder();

function plan(sample: Sample, changes: string[] = [], workers?: number) {
  return planRun(loadRecipe(join(folder, `${sample}.yml`), changes).recipe, workers);
}

test('lists layers with the shapes and counts that follow from the recipe', async () => {
  const { layers, steps, rows } = await plan('cnn', ['train.micro_batch_size=4']);
  assert.equal(
    layers.map(({ name, output, parameters }) => [name, output, parameters]),
    [
      ['layers.0', [4, 6, 6, 5], 5 * 9 + 5],
      ['layers.1', [4, 6, 6, 5], 2 * 5],
      [null, [4, 6, 6, 5], 0],
      [null, [4, 3, 3, 5], 0],
      [null, [4, 45], 0],
      ['layers.6', [4, 3], 45 * 3 + 3],
    ],
  );
  assert.equal(steps, { total: 20, per_epoch: 5, batch_size: 10, passes: 3 });
  assert.is(rows.validation, 5);
});

for (const [sample, ...changes] of [
  ['cnn', 'train.batch_size=40', 'train.ema_decay=0.9'],
  ['gpt', 'train.activation_checkpointing=true', 'train.micro_batch_size=6'],
] as Array<[Sample, ...string[]]>) {
  test(`a dry step of ${sample} asks for the memory that a real one takes`, async () => {
    const settings = [...changes, 'train.steps=1', 'data.validation=null', 'engine=native'];
    const { memory, parameters } = await plan(sample, settings);
    const run = await trainHere(sample, settings);
    // The real pool rounds up to cache lines.
    const share = memory[0].bytes.passes / run.series('perf/activation_bytes')[0];
    assert.ok(share > 0.9 && share <= 1, `${share}`);
    assert.is(parameters.total, run.json('run.json').parameters);
  });
}

test("GPT-3's size is planned without its memory, and agrees with ZeRO's formula", async () => {
  const planned = await plan('gpt', ['model={layers: 24, heads: 96, width: 24576}', 'train.steps=1'], 8);
  const { total } = planned.parameters;
  assert.is(Math.round(total / 1e9), 174);
  assert.equal(
    planned.memory.map(({ bytes }) => Number(((bytes.model + bytes.optimizer) / total).toFixed(2))),
    [16, 4 + 12 / 8, 16, 8 + 8 / 8, 4 + 12 / 8, 16 / 8],
  );
  assert.match(describePlan(planned), /transformer\.h\.1 to transformer\.h\.23 +23 more alike/);
});

test('precision, optimizer, freezing, the average and background saves each count', async () => {
  const perParameter = async (...changes: string[]) => {
    const { memory, parameters } = await plan('mlp', ['model.hidden=[4096, 4096]', ...changes]);
    const { model, optimizer, saving } = memory[0].bytes;
    return [model, optimizer, saving].map((bytes) => Math.round(bytes / parameters.total));
  };
  assert.equal(await perParameter(), [8, 8, 12]);
  assert.equal(await perParameter('precision=bf16', 'checkpoint.background=false'), [10, 8, 0]);
  assert.equal(await perParameter('optimizer={type: sgd}', 'train.ema_decay=0.9'), [8, 4, 8]);
  assert.equal(await perParameter('model.freeze=layers.1'), [4, 0, 4]);
  assert.equal(await perParameter('mode=test'), [4, 0, 0]);
});

test('a pretrained model trains its adapters alone', async () => {
  const path = join(projectRoot, 'test/fixtures/pretrained/llama');
  const model = `model={type: pretrained, path: ${JSON.stringify(path)}, lora: {rank: 2}}`;
  const { layers, parameters } = await plan('gpt', [model, 'task=language-model', 'data.tokenizer=null']);
  assert.ok(parameters.trained > 0);
  for (const { name, trained, op } of layers) {
    assert.is(trained > 0, /lora_/.test(name ?? ''), String(name));
    assert.ok(op);
  }
});

test('the command gives the line of a key that does not suit the data', () => {
  const { status, stderr } = trainer(folder, [
    'plan',
    '--params',
    'resnet.yml',
    '--set',
    'model.freeze=nothing',
  ]);
  assert.is(status, 2);
  assert.match(stderr, /:\d+:\d+: "nothing" matches no parameter/);
});

test.run();

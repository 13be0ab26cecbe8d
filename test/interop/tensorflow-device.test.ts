/** What crosses between the host and TensorFlow's device, and in which types the device computes. */
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ensureTensorflowPackage } from '../../scripts/tensorflow-package.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { runRecipe } from '../../src/run/run.ts';
import { trainHere } from '../support/runs.ts';
import { assertClose, type Sample, sampleFolder } from '../support/samples.ts';
import { onLinuxX64 } from './other-versions.ts';
import { spyOnBinding } from './tensorflow-spy.ts';

let spy: ReturnType<typeof spyOnBinding>;

test.before(() => {
  if (onLinuxX64 !== test) return;
  process.env.TRAINER_TFJS_NODE = ensureTensorflowPackage();
  spy = spyOnBinding();
});

/** The traffic of each step but the first, which sends the weights. */
async function trafficOf(sample: Sample, changes: string[]) {
  const quiet = [
    'engine=tensorflow',
    'train.steps=5',
    'train.evaluate_every=never',
    'checkpoint.every=never',
    'log.snapshot_every=never',
  ];
  const marks = [];
  await runRecipe(loadRecipe(join(sampleFolder(), `${sample}.yml`), [...quiet, ...changes]), {
    fresh: false,
    listener: ({ type }) => type === 'step' && marks.push({ ...spy, live: spy.liveTensors() }),
  });
  assert.is(marks.length, 5);
  return marks.slice(1).map((mark, index) => ({
    readBacks: mark.readBacks - marks[index].readBacks,
    bytesRead: mark.bytesRead - marks[index].bytesRead,
    bytesSent: mark.bytesSent - marks[index].bytesSent,
    tensorsGained: mark.live - marks[index].live,
  }));
}

const VARIANTS = [
  [],
  ['precision=fp16', 'train.micro_batch_size=5', 'train.ema_decay=0.9'],
  ['precision=bf16', 'train.activation_checkpointing=true', 'optimizer={type: sgd, lr: 0.01, momentum: 0.9}'],
];

for (const sample of ['mlp', 'cnn', 'gpt'] as const) {
  for (const changes of VARIANTS) {
    onLinuxX64(`a step of ${sample} reads back once and leaks nothing: ${changes}`, async () => {
      const steps = await trafficOf(sample, changes);
      assert.equal(
        steps.map(({ readBacks }) => readBacks),
        [1, 1, 1, 1],
      );
      // Earlier runs' weights may be collected meanwhile, which only lowers it.
      assert.ok(
        steps.slice(1).every(({ tensorsGained }) => tensorsGained <= 0),
        JSON.stringify(steps),
      );
    });
  }
}

onLinuxX64('a megabyte of weights, and their optimizer state, stay on the device', async () => {
  for (const { bytesRead, bytesSent } of await trafficOf('mlp', [
    'model.hidden=[512, 512]',
    'model.dropout=0',
  ])) {
    assert.ok(bytesRead <= 16 && bytesSent < 4096, `read ${bytesRead} bytes and sent ${bytesSent}`);
  }
});

onLinuxX64('bf16 matrices are multiplied as such', async () => {
  spy.ops.clear();
  await trafficOf('mlp', ['precision=bf16']);
  assert.ok(spy.ops.has('MatMul bf16'));
});

onLinuxX64('the fp16 products meant for a GPU follow fp32', async () => {
  const expected = (await trainHere('cnn', ['engine=native'])).series('train/loss');
  spy.ops.clear();
  spy.claimsGpu = true;
  const run = await trainHere('cnn', [
    'engine=tensorflow',
    'precision={type: fp16, loss_scale: 128}',
  ]).finally(() => {
    spy.claimsGpu = false;
  });
  for (const op of ['MatMul', 'Conv2D', 'Conv2DBackpropFilter']) assert.ok(spy.ops.has(`${op} fp16`), op);
  assertClose(run.series('train/loss'), expected, 0.01, 'loss');
});

test.run();

/** A gan on real workers, on the other engine, from image files and through the command line. */
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toPng } from '../../src/record/picture.ts';
import { GAN, ganFolder, LOSSES, NORMS, readPng, trainGan } from '../gan/support.ts';
import { hashes } from '../reference/formula.ts';
import { trainer } from '../support/cli.ts';
import { failureOf, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const KEYS = [...LOSSES, ...NORMS, 'validation/loss', 'validation/discriminator_loss', 'validation/swd'];
const NORMED = [
  'model.generator=[{type: linear, units: 48, bias: false}, {type: unflatten, height: 3, width: 4}, batch-norm, upsample, {type: conv2d, filters: 3, kernel: 1}]',
  'model.discriminator=[{type: conv2d, filters: 4, bias: false}, batch-norm, silu, flatten, linear]',
  'strategy.sync_batch_norm=true',
];
const VARIANTS = [
  [],
  ['train={micro_batch_size: 2, activation_checkpointing: true, ema_decay: 0.7, clip_norm: 0.1}'],
  NORMED,
];
const STRATEGIES = {
  threads: ['type: dp'],
  processes: [
    'type: ddp',
    ...[1, 2, 3].map((stage) => `type: sharded, stage: ${stage}`),
    'type: sharded, reshard_after_forward: false',
  ],
};

const BASE = `
output: out
threads: 1
model: {type: gan, generator: [linear], discriminator: [flatten, linear]}
train: {steps: 2, batch_size: 4}
`;

const singles = [];
for (const changes of VARIANTS) singles.push(await trainGan(changes));

function assertAlike(run, expected, tolerance: number, name: string) {
  for (const key of KEYS) assertClose(run.series(key), expected.series(key), tolerance, `${name}: ${key}`);
}

for (const [kind, strategies] of Object.entries(STRATEGIES)) {
  test(`3 ${kind} give the single worker's curves and samples`, async () => {
    const cases = strategies.flatMap((strategy) =>
      VARIANTS.map((changes) => ({
        sample: GAN,
        folder: ganFolder(),
        changes: [`strategy={${strategy}, workers: 3}`, ...changes],
      })),
    );
    for (const [place, run] of (await trainOnWorkers(cases)).entries()) {
      const single = singles[place % VARIANTS.length];
      assertAlike(run, single, 2e-5, cases[place].changes.join(' '));
      const [actual, expected] = [run, single].map(({ folder }) => [
        ...readPng(folder, 'out/results/samples.png').data,
      ]);
      assertClose(actual, expected, 1, 'pixel');
    }
  });
}

test('sharded workers in fp16 resume to the same bytes', async () => {
  const changes = [
    'strategy={type: sharded, workers: 2}',
    'precision={type: fp16, loss_scale: {initial: 262144, growth_interval: 2}}',
  ];
  const [whole, broken] = [ganFolder(), ganFolder()].map((folder) => ({ sample: GAN, folder, changes }));
  const [unbroken, , resumed] = await trainOnWorkers([whole, { ...broken, steps: 3 }, broken]);
  assert.equal(resumed.record(), unbroken.record());
  assert.ok(resumed.weights().equals(unbroken.weights()));
});

test('every 16-bit mode follows fp32, and the wasm engine the native one', async () => {
  for (const type of ['bf16', 'fp16']) {
    for (const mode of ['mixed', 'master', 'pure']) {
      const run = await trainGan([`precision={type: ${type}, mode: ${mode}, loss_scale: 128}`]);
      for (const key of LOSSES)
        assertClose(run.series(key), singles[0].series(key), 0.02, `${type} ${mode}: ${key}`);
    }
  }
  assertAlike(await trainGan(['engine=wasm']), singles[0], 2e-5, 'wasm');
});

test('loose images, folders of classes and a table of paths are the same data', async () => {
  const png = (name: string) =>
    toPng({ height: 6, width: 8, channels: 3, pixels: Uint8Array.from(hashes(name, 144)) });
  const names = ['a/1.png', 'a/2.png', 'b/3.png', 'b/4.png'];
  const files = {
    ...Object.fromEntries(names.map((name) => [`classes/${name}`, png(name)])),
    ...Object.fromEntries(names.map((name) => [`loose/${name.slice(2)}`, png(name)])),
    'list.csv': ['path', ...names.map((name) => `classes/${name}`)].join('\n'),
  };
  const withData = (data: string) =>
    ganFolder({ ...files, 'gan.yml': `extends: base.yml\ndata: {${data}}`, 'base.yml': BASE });
  const runs = [];
  for (const data of ['train: loose', 'train: classes', 'train: list.csv, image: path'])
    runs.push(await trainGan([], { folder: withData(data) }));
  for (const run of runs.slice(1)) assert.ok(run.weights().equals(runs[0].weights()));

  const [{ folder }] = runs;
  writeFileSync(join(folder, 'loose/1.png'), png('another'));
  assert.match((await failureOf(trainGan([], { folder }))).message, /data\.train/);
});

test('generate writes images, and the commands that cannot say what to do instead', () => {
  const [{ folder }] = singles;
  assert.match(trainer(folder, ['--params', 'gan.yml']).stdout, /generate out\/model --output/);
  assert.is(trainer(folder, ['generate', 'out', '--output', 'made', '--count', '11']).status, 0);
  assert.equal(readdirSync(join(folder, 'made')).slice(-2), ['09.png', '10.png']);
  for (const [call, pattern] of [
    ['generate out', /Name a place for them with --output/],
    ['generate out --output a.png --top-k 3', /cannot be used with/],
    ['predict out validation.idx', /trainer generate/],
  ] as const) {
    const { status, stderr } = trainer(folder, call.split(' '));
    assert.is(status, 2, call);
    assert.match(stderr, pattern);
  }
});

test.run();

/** The tensorflow engine through tfjs-node's real binding and TensorFlow 2.9.1, on the CPU. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ensureNode, NODE_VERSIONS } from '../../scripts/pinned-builds.ts';
import { ensureTensorflowPackage } from '../../scripts/tensorflow-package.ts';
import { explainLog } from '../../src/engine/tensorflow/probe.ts';
import { scratch, trainer } from '../support/cli.ts';
import { trainHere } from '../support/runs.ts';
import { assertClose, readRun, sampleArguments, sampleFolder, trainSample } from '../support/samples.ts';
import { assertCommandMatchesPyTorch, assertFilePasses, onLinuxX64 } from './other-versions.ts';

const ENGINE = 'engine=tensorflow';
/** A bias before a batch norm has only rounding for a gradient, which Adam would turn into whole steps. */
const SGD = 'optimizer={type: sgd, lr: 0.02, momentum: 0.9}';

if (onLinuxX64 === test) process.env.TRAINER_TFJS_NODE = ensureTensorflowPackage();

const SUITE = [
  'reference/kernels',
  'reference/curves',
  'engine/backward',
  'gan/gan',
  'inputs/references',
  'tasks/references',
  'pretrained/references',
];

for (const name of SUITE) {
  onLinuxX64(`${name} passes on tensorflow`, () =>
    assertFilePasses({ env: { TRAINER_TEST_ENGINE: 'tensorflow' } }, `test/${name}.test.ts`),
  );
}

for (const sample of ['cnn', 'gpt'] as const) {
  onLinuxX64(`${sample} goes from native to tensorflow and back through checkpoints`, async () => {
    const options = ['train.ema_decay=0.9'];
    const unbroken = await trainHere(sample, ['engine=native', ...options]);
    const { folder } = await trainHere(sample, ['engine=native', ...options], { steps: 6 });
    const middle = await trainHere(sample, [ENGINE, ...options], { folder, steps: 7 });
    assert.is(middle.json('run.json').versions.tensorflow, '2.9.1');
    const run = await trainHere(sample, ['engine=native', ...options], { folder });
    for (const key of ['train/loss', 'validation/loss'])
      assertClose(run.series(key), unbroken.series(key), 1e-4, key);
  });
}

for (const precision of ['fp32', 'fp16', '{type: bf16, mode: pure}']) {
  onLinuxX64(`a resumed run in ${precision} ends with the same bytes`, async () => {
    const changes = [ENGINE, `precision=${precision}`, 'checkpoint.every=4'];
    const { folder } = await trainHere('cnn', changes, { steps: 9 });
    const resumed = await trainHere('cnn', changes, { folder });
    assert.ok(resumed.weights().equals((await trainHere('cnn', changes)).weights()));
  });
}

for (const [strategy, tolerance] of [
  ['type: dp', 1e-4],
  ['type: ddp', 1e-4],
  ['type: ddp, gradient_exchange: fp16', 1e-2],
  ['type: sharded, stage: 2', 1e-4],
  ['type: sharded, stage: 3', 1e-4],
] as const) {
  onLinuxX64(`two workers follow one on native: ${strategy}`, async () => {
    const workers = `strategy={${strategy}, workers: 2, sync_batch_norm: true}`;
    for (const [sample, ...changes] of [
      ['cnn', SGD],
      ['gpt', 'train.micro_batch_size=2'],
    ] as const) {
      const run = trainSample(sample, [ENGINE, workers, ...changes]);
      const expected = await trainHere(sample, ['engine=native', ...changes]);
      for (const key of ['train/loss', 'validation/loss'])
        assertClose(run.series(key), expected.series(key), tolerance, key);
    }
  });
}

onLinuxX64('each worker of dp is a process that sees one GPU', () => {
  const notes = scratch({
    'note.cjs': `
      const { dlopen } = process;
      process.dlopen = (module, path, ...rest) => {
        if (path.endsWith('tfjs_binding.node'))
          require('fs').appendFileSync(__dirname + '/seen', process.env.CUDA_VISIBLE_DEVICES + '\\n');
        return dlopen(module, path, ...rest);
      };`,
  });
  const folder = sampleFolder();
  const env = { CUDA_VISIBLE_DEVICES: '5,7', NODE_OPTIONS: `--require ${join(notes, 'note.cjs')}` };
  const { status, stderr } = trainer(
    folder,
    sampleArguments('mlp', [ENGINE, 'strategy={type: dp, workers: 3}']),
    env,
  );
  assert.is(status, 0, stderr);
  assert.is(readRun(folder).json('run.json').world_size, 3);
  assert.equal(readFileSync(join(notes, 'seen'), 'utf8').trim().split('\n').sort(), ['5', '5', '7']);
});

onLinuxX64('it trains on the newest Node, which lacks the util functions that the package calls', () => {
  const { versions } = assertCommandMatchesPyTorch({ node: ensureNode(NODE_VERSIONS.at(-1)) }, 'mlp', [
    ENGINE,
  ]);
  assert.equal([versions.node, versions.tensorflow], [NODE_VERSIONS.at(-1), '2.9.1']);
});

onLinuxX64('an unusable engine says why, and what to run', () => {
  const packageWith = (files = {}) => ({ TRAINER_TFJS_NODE: scratch({ 'binding.gyp': '', ...files }) });
  for (const [env, reason] of [
    [packageWith(), /install script was blocked.*npm rebuild/],
    [packageWith({ 'deps/lib/libtensorflow.so': '' }), /binding is missing.*--build-addon-from-source/],
    [packageWith({ 'lib/napi-v8/tfjs_binding.node': 'damaged' }), /does not load \(.*too short.*npm rebuild/],
    [{ TRAINER_TFJS_NODE: scratch() }, /TRAINER_TFJS_NODE is .* not the folder/],
    [{ CUDA_VISIBLE_DEVICES: '' }, /Cannot use device cuda\. CUDA_VISIBLE_DEVICES hides every GPU/],
  ] as const) {
    const { status, stderr } = trainer(sampleFolder(), sampleArguments('mlp', ['device=cuda']), env);
    assert.is(status, 1, stderr);
    assert.match(stderr, reason);
    assert.not.match(stderr, /\n +at /);
  }
});

test("missing CUDA libraries are named from TensorFlow's log", () => {
  const line = (name: string) =>
    `W dso_loader.cc:64] Could not load dynamic library '${name}'; dlerror: not found\n`;
  const log = ['libcudart.so.11.0', 'libcudart.so.11.0', 'libcudnn.so.8'].map(line).join('');
  assert.match(explainLog(log), 'cannot load libcudart.so.11.0, libcudnn.so.8. Install');
  assert.match(explainLog(''), 'finds no GPU');
});

test.run();

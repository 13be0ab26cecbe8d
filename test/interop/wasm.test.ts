/** The reference suite on wasm, and the commands on a machine with no compiler and an empty cache. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assertSameCurves, caseFolder, curveCase, readCurves } from '../reference/curves.ts';
import { scratch, trainer } from '../support/cli.ts';
import { sampleArguments, sampleFolder, trainSample } from '../support/samples.ts';
import { assertFilePasses } from './other-versions.ts';

const SUITE = [
  'reference/kernels',
  'reference/conversions',
  'reference/curves',
  'engine/backward',
  'inputs/references',
  'tasks/references',
  'pretrained/references',
  'precision/training',
];

for (const name of SUITE) {
  test(`${name} passes on wasm`, () =>
    assertFilePasses({ env: { TRAINER_TEST_ENGINE: 'wasm' } }, `test/${name}.test.ts`));
}

const BARE = { CXX: '/no/such/compiler', TRAINER_CACHE: scratch(), CUDA_VISIBLE_DEVICES: '' };

for (const strategy of ['single', ...['dp', 'ddp', 'sharded'].map((type) => `{type: ${type}, workers: 2}`)]) {
  test(`with no compiler, ${strategy} follows PyTorch on wasm, and says why`, () => {
    const reference = curveCase('gpt');
    const folder = caseFolder(reference);
    const { status, stderr } = trainer(
      folder,
      ['--params', 'recipe.yml', '--set', `strategy=${strategy}`],
      BARE,
    );
    assert.is(status, 0, stderr);
    assert.match(stderr, /engine +wasm .*auto: no usable GPU.*needs a C\+\+ compiler.*trainer setup/);
    assertSameCurves(readCurves(`${folder}/run`), reference.expected);
  });
}

test('16 bits are said to be emulated', () => {
  assert.match(
    trainSample('mlp', ['engine=wasm', 'precision=bf16']).stderr,
    /precision +bf16.*emulated by rounding/,
  );
});

test('an engine or device asked for by name fails the run if it is unusable', () => {
  for (const [changes, reason] of [
    [['engine=native'], /needs a C\+\+ compiler/],
    [['engine=native', 'strategy={type: ddp, workers: 2}'], /needs a C\+\+ compiler/],
    [['device=cuda'], /GPU|tfjs-node-gpu/],
  ] as const) {
    const { status, stderr } = trainer(sampleFolder(), sampleArguments('mlp', [...changes]), BARE);
    assert.is(status, 1, stderr);
    assert.match(stderr, reason);
  }
});

test('predict and generate give what they give on native', () => {
  const labels = (lines: string): string[] =>
    lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).prediction);
  for (const [sample, args, read] of [
    ['mlp', ['predict', 'out/model', 'held.csv'], labels],
    ['gpt', ['generate', 'out', 'the', '--max-tokens', '30'], String],
  ] as const) {
    const { folder } = trainSample(sample);
    const bare = trainer(folder, [...args], BARE);
    assert.is(bare.status, 0, bare.stderr);
    assert.match(bare.stderr, /^engine wasm/);
    assert.equal(read(bare.stdout), read(trainer(folder, [...args]).stdout));
  }
});

test.run();

/** Against test/reference/pytorch/class_weights.py. */
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeSafetensors } from '../../src/checkpoint/safetensors.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { failureOf, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const references = readJsonLines(join(projectRoot, 'test/fixtures/reference/class_weights.jsonl'));

function folderFor({ stated, inputs, labels, firstWeight }) {
  const folder = scratch({
    'rows.csv': `a,b,y\n${inputs.map((row, at) => `${row},${labels[at]}\n`).join('')}`,
    'mlp.yml': `
output: out
threads: 1
data: {train: rows.csv, validation: rows.csv, label: y, normalize: false}
task: {type: classification, class_weights: ${stated}}
model: {type: mlp, hidden: [], weights: first.safetensors}
optimizer: {type: sgd, lr: 0.5}
train: {steps: 3, batch_size: 12}
log: {every: 1, tensorboard: false}
`,
  });
  writeSafetensors(join(folder, 'first.safetensors'), {
    shapes: new Map([
      ['layers.0.weight', [3, 2]],
      ['layers.0.bias', [3]],
    ]),
    read: (name, _, into) => into.set(name.endsWith('weight') ? firstWeight.flat() : [0, 0, 0]),
  });
  return folder;
}

/** The validation split is the training one, so its last loss is that of one more step. */
function assertMatches(run, { losses }) {
  const { loss, count } = run.json('results/validation.json');
  assertClose([...run.series('train/loss'), loss], losses, 1e-6, 'loss');
  assert.is(count, 12);
}

for (const reference of references) {
  test(`class_weights: ${reference.stated} matches PyTorch, whole and in micro-batches`, async () => {
    for (const changes of [[], ['train.micro_batch_size=5']])
      assertMatches(await trainHere('mlp', changes, { folder: folderFor(reference) }), reference);
  });
}

test('and on two workers', async () => {
  const changes = ['strategy={type: dp, workers: 2}', 'train.micro_batch_size=4'];
  const runs = await trainOnWorkers(
    references.map((reference) => ({ sample: 'mlp', changes, folder: folderFor(reference) })),
  );
  for (const [at, run] of runs.entries()) assertMatches(run, references[at]);
});

test('a weight for no class is refused', async () => {
  const folder = folderFor({ ...references[0], stated: '{cat: 2}' });
  assert.match(
    (await failureOf(trainHere('mlp', [], { folder }))).message,
    /mlp\.yml:5:\d+: .*"cat" is not among/,
  );
});

test.run();

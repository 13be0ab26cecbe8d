/** Exports, as ONNX Runtime and PyTorch read them. */
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { replaceFile } from '../../src/checkpoint/durable.ts';
import { readModelFolder } from '../../src/checkpoint/model-folder.ts';
import { onnxFiles } from '../../src/export/onnx/files.ts';
import { asReadBack, storeWeights, type WeightType } from '../../src/export/stored-weights.ts';
import { graphOf } from '../../src/run/export/onnx.ts';
import { openTrainedModel } from '../../src/run/inference/trained-model.ts';
import { loadWeights } from '../../src/run/network.ts';
import { exportHere } from '../export/support.ts';
import { scratch } from '../support/cli.ts';
import { type Compared, comparedBatches, type Listed } from './onnx-batches.ts';
import { TRAINERS } from './onnx-models.ts';
import { python } from './python.ts';

const TOLERANCE = 1e-4;
const NARROWED = ['layers on images', 'gpt2 with lora', 'sum', 'gan', 'a LayersModel'];
const NARROW_TYPES = ['fp16', 'bf16', 'int8'] as const;

interface Job {
  name: string;
  file: string;
  batches: Compared[];
}

/** With a low `largestMessage`, a small model is written as one over 2 GiB is. */
async function jobFor(
  name: string,
  folder: string,
  dtype: WeightType,
  largestMessage?: number,
): Promise<Job> {
  const file = largestMessage
    ? join(scratch(), 'model.onnx')
    : (await exportHere(folder, { dtype, allowCode: true })).output;
  const model = await openTrainedModel(folder, () => {}, { threads: 1, allowCode: true });
  const { network } = model;
  const { description, weights: source } = readModelFolder(folder);
  const weights = storeWeights(source, network.model, dtype, folder);
  loadWeights(network, asReadBack(weights), folder);
  if (largestMessage) {
    const graph = graphOf({ folder, description, network, weights });
    for (const [path, chunks] of onnxFiles(file, graph, {}, largestMessage)) replaceFile(path, chunks);
  }
  const batches = comparedBatches(model);
  source.close();
  network.strategy.dispose();
  return { name: `${name} in ${dtype}`, file, batches };
}

const folders: Record<string, string> = {};
const jobs: Job[] = [];
for (const [name, train] of Object.entries(TRAINERS)) {
  try {
    folders[name] = join((await train()).folder, 'out');
    for (const dtype of ['fp32', ...(NARROWED.includes(name) ? NARROW_TYPES : [])] as const)
      jobs.push(await jobFor(name, folders[name], dtype));
  } catch (error) {
    test(`${name} is trained and exported`, () => Promise.reject(error));
  }
}
const external = await jobFor('external data', folders['resnet 20'], 'int8', 100_000);
jobs.push(external);

const jobsFile = join(scratch(), 'jobs.json');
writeFileSync(
  jobsFile,
  JSON.stringify(jobs.map(({ file, batches }) => ({ file, batches: batches.map(({ feeds }) => feeds) }))),
);
const results = python('run_onnx.py', jobsFile);
const resultOf = (name: string) => results[jobs.findIndex((job) => job.name === `${name} in fp32`)];

function largestDifference(theirs: Record<string, Listed>, ours: Record<string, Listed>): number {
  assert.equal(Object.keys(theirs), Object.keys(ours));
  const differences = Object.entries(ours).flatMap(([name, { shape, values }]) => {
    assert.equal(theirs[name].shape, shape);
    return values.flatMap((value, at) =>
      Number.isNaN(value) ? [] : Math.abs(value - theirs[name].values[at]),
    );
  });
  assert.ok(differences.length > 0);
  return differences.reduce((largest, difference) => Math.max(largest, difference));
}

/** The most by which a number differs from the one in its place in the first row. */
function spreadOverRows({ shape, values }: Listed): number {
  const width = values.length / shape[0];
  return values.reduce((most, value, at) => Math.max(most, Math.abs(value - values[at % width]) || 0), 0);
}

let largest = 0;
for (const [place, { name, batches }] of jobs.entries()) {
  test(`ONNX Runtime runs ${name} as we do, at two batch sizes and lengths, padded on either side`, () => {
    const { error, right, left } = results[place];
    assert.is(error, undefined);
    for (const output of Object.values(batches[1].expected))
      assert.ok(spreadOverRows(output) > 10 * TOLERANCE, 'the output hardly depends on the input');
    for (const [at, { expected }] of batches.entries()) {
      const difference = Math.max(
        largestDifference(right[at], expected),
        largestDifference(left[at], expected),
      );
      assert.ok(difference <= TOLERANCE, `batch ${at} differs by ${difference}`);
      largest = Math.max(largest, difference);
    }
  });
}
test.after(() => console.log(`\n${jobs.length} exports differ by at most ${largest.toExponential(1)}.`));

test('past the limit of a message, the large tensors are in a second file', () => {
  assert.ok(statSync(external.file).size < 100_000);
  assert.ok(statSync(`${external.file}.data`).size > 200_000);
});

test('inputs and outputs have the documented names and shapes', () => {
  assert.equal(resultOf('concat').ports, {
    'photo.pixel_values': ['batch', 3, 16, 12],
    'stats.features': ['batch', 2],
    'text.input_ids': ['batch', 'text_sequence'],
    'text.attention_mask': ['batch', 'text_sequence'],
    logits: ['batch', 3],
  });
  assert.equal(resultOf('gan').ports, { noise: ['batch', 5], images: ['batch', 3, 16, 12] });
  const namesOf = (name: string) => Object.keys(resultOf(name).ports);
  assert.equal(namesOf('bert classification'), ['input_ids', 'attention_mask', 'token_type_ids', 'logits']);
  assert.equal(namesOf('gpt'), ['input_ids', 'attention_mask', 'logits']);
});

test('the metadata has the classes and the preprocessing', () => {
  const { task, classes, preprocessing } = resultOf('mlp on a table').metadata;
  assert.equal([task, JSON.parse(classes)], ['classification', ['a', 'b', 'c']]);
  assert.equal(
    JSON.parse(preprocessing).input.features.map(({ name }) => name),
    ['x', 'y'],
  );
  assert.is(resultOf('several heads').metadata['tags.classes'], '["blue","red","round"]');
});

test('PyTorch reads narrow safetensors, and rounds to the same numbers', async () => {
  const files = [];
  for (const dtype of ['fp32', ...NARROW_TYPES] as const)
    files.push((await exportHere(folders['gpt2 with lora'], { format: 'safetensors', dtype })).output);
  const { fp16, bf16, int8, kept, tensors } = python('read_exported_weights.py', ...files);
  assert.equal([fp16, bf16], [[], []]);
  assert.is(Object.keys(int8).length + kept.length, tensors);
  // GPT-2 keeps a layer's outputs on the second axis.
  assert.equal([int8['transformer.h.0.mlp.c_fc.weight'].axis, int8['score.weight'].axis], [1, 0]);
  for (const [name, { scale_error, share_differing }] of Object.entries(int8)) {
    assert.ok(scale_error < 1e-6, name);
    // A number halfway between two steps may go to either.
    assert.ok(share_differing < 1e-3, name);
  }
});

test.run();

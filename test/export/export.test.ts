import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openSafetensors, writeSafetensors } from '../../src/checkpoint/safetensors.ts';
import { describeExport } from '../../src/cli/export.ts';
import { InputError } from '../../src/common/errors.ts';
import { projectRoot, scratch, trainer } from '../support/cli.ts';
import { failureOf, trainHere } from '../support/runs.ts';
import { exportHere } from './support.ts';

const run = await trainHere('mlp', ['train.steps=5']);
const model = join(run.folder, 'out/model');
const plugins = `plugins=[${join(projectRoot, 'test/export/plugins.ts')}]`;
const held = join(run.folder, 'held.csv');

function copyOfModel(): string {
  const copy = join(scratch(), 'model');
  cpSync(model, copy, { recursive: true });
  return copy;
}

/** A copy whose first layer starts with `values`, followed by zeros. */
function modelStartingWith(values: number[]): string {
  const copy = copyOfModel();
  const weights = openSafetensors(join(model, 'model.safetensors'));
  writeSafetensors(join(copy, 'model.safetensors'), {
    shapes: weights.shapes,
    read(name, start, into) {
      if (name === 'layers.0.weight') into.fill(0).set(values);
      else weights.read(name, start, into);
    },
  });
  weights.close();
  return copy;
}

async function assertRefused(attempt: Promise<unknown>, message: RegExp | string) {
  const error = await failureOf(attempt);
  assert.instance(error, InputError);
  assert.match(error.message, message);
}

test('fp32 safetensors is the model folder’s own file', async () => {
  const { output, change } = await exportHere(model, { format: 'safetensors' });
  assert.ok(readFileSync(output).equals(run.weights()));
  assert.is(change, undefined);
});

for (const dtype of ['fp16', 'bf16', 'int8'] as const) {
  test(`the ${dtype} change is that between the run's results and a test of the exported file`, async () => {
    const { output, change } = await exportHere(model, { format: 'safetensors', dtype });
    const tested = await trainHere('mlp', ['mode=test', `model.weights=${output}`]);
    const [before, after] = [run, tested].map(({ json }) => json('results/validation.json').loss);
    assert.ok(Math.abs(before - after) > 1e-6, 'the type changes the loss');
    assert.ok(Math.abs(change.before.loss - before) < 3e-7);
    assert.ok(Math.abs(change.after.loss - after) < 3e-7);
    assert.is(change.subject, 'the validation split (7 rows)');
  });
}

test('int8 has a scale for each output, and keeps zeros', async () => {
  const { output } = await exportHere(modelStartingWith([127, -3.4, 0, 0.6]), {
    format: 'safetensors',
    dtype: 'int8',
  });
  const weights = openSafetensors(output);
  const values = new Float32Array(12);
  weights.read('layers.0.weight', 0, values);
  weights.close();
  assert.equal([...values], [127, -3, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]);
  assert.not(weights.shapes.has('layers.0.weight_scale'));
});

test('int8 numbers without their scales are not taken for weights', async () => {
  const { output } = await exportHere(model, { format: 'safetensors', dtype: 'int8' });
  writeFileSync(output, readFileSync(output, 'latin1').replace('0.weight_scale', '0.weight_other'), 'latin1');
  const weights = openSafetensors(output);
  assert.throws(
    () => weights.read('layers.0.weight', 0, new Float32Array(1)),
    /"layers.0.weight" has dtype I8/,
  );
  weights.close();
});

test('what a type cannot hold is refused, and nothing is written', async () => {
  const output = join(scratch(), 'new/model.onnx');
  const large = modelStartingWith([1, -65_520]);
  await assertRefused(
    exportHere(large, { dtype: 'fp16', output }),
    /layers.0.weight reaches 65,520.*--dtype bf16/,
  );
  await assertRefused(
    exportHere(modelStartingWith([Number.NaN]), { dtype: 'int8', output }),
    'is not finite',
  );
  assert.not(existsSync(dirname(output)));
  await exportHere(large, { dtype: 'bf16', output });
  await exportHere(modelStartingWith([65_519]), { dtype: 'fp16' });
});

test('--data takes a file or a recipe, with or without the run', async () => {
  const { change: own } = await exportHere(model, { dtype: 'int8' });
  const cases = [
    [model, held],
    [copyOfModel(), held],
    [copyOfModel(), join(run.folder, 'out/recipe.yml')],
  ];
  for (const [folder, data] of cases) {
    const { change } = await exportHere(folder, { dtype: 'int8', data });
    assert.equal([change.before, change.after], [own.before, own.after]);
  }
});

test('with no data the file is written, and a warning says what is missing', async () => {
  const moved = await trainHere('mlp', ['train.steps=1']);
  rmSync(join(moved.folder, 'train.csv'));
  const cases = [
    [copyOfModel(), /not measured.*--data.*not in its run's folder/s],
    [join(moved.folder, 'out'), /not measured.*train.csv: no such file/s],
  ] as const;
  for (const [folder, warning] of cases) {
    const { change, warnings, output } = await exportHere(folder, { dtype: 'int8' });
    assert.is(change, undefined);
    assert.match(warnings.join(), warning);
    assert.ok(existsSync(output));
  }
});

test('wrong data is refused before anything is written', async () => {
  const folder = scratch({ 'unlabelled.csv': 'x,y,side\n1,2,left\n' });
  const output = join(folder, 'model.onnx');
  await assertRefused(
    exportHere(model, { dtype: 'int8', output, data: join(folder, 'unlabelled.csv') }),
    'level',
  );
  await assertRefused(
    exportHere(model, { dtype: 'int8', output, data: join(folder, 'none.csv') }),
    'Check --data',
  );
  await assertRefused(exportHere(model, { output, data: held }), 'fp32 changes nothing');
  assert.equal(readdirSync(folder), ['unlabelled.csv']);
});

test("a plugin's op with no ONNX form is refused by name, and its weights can still be exported", async () => {
  const { folder } = await trainHere('mlp', ['train.steps=1', plugins, 'model={type: running}']);
  const [own, allowCode] = [join(folder, 'out'), true];
  await assertRefused(exportHere(own, { allowCode }), /uses TensorFlow.js's Cumsum.*--format safetensors/);
  assert.ok((await exportHere(own, { allowCode, format: 'safetensors', dtype: 'int8' })).change);
});

test("a plugin's parameter cannot take a name that the export needs", async () => {
  const { folder } = await trainHere('mlp', ['train.steps=1', plugins, 'model={type: clashing}']);
  const [own, allowCode] = [join(folder, 'out'), true];
  await assertRefused(exportHere(own, { allowCode }), 'a parameter named logits');
  await assertRefused(
    exportHere(own, { allowCode, format: 'safetensors', dtype: 'int8' }),
    'named logits_scale',
  );
});

test("the plugins of the run's recipe are not run to find its data", async () => {
  const { folder } = await trainHere('mlp', ['train.steps=1']);
  writeFileSync(join(folder, 'out/loud.js'), "throw new Error('It ran.');");
  appendFileSync(join(folder, 'out/recipe.yml'), 'plugins: [./loud.js]\n');
  const [quiet, allowed] = [
    await exportHere(join(folder, 'out'), { dtype: 'int8' }),
    await exportHere(join(folder, 'out'), { dtype: 'int8', allowCode: true }),
  ];
  assert.equal(quiet.warnings, []);
  assert.match(allowed.warnings.join(), 'It ran.');
});

test('nothing is overwritten', async () => {
  const folder = scratch({ 'model.onnx': 'precious' });
  for (const output of [join(folder, 'model.onnx'), folder])
    await assertRefused(exportHere(model, { output }), 'already exists');
  await assertRefused(exportHere(model, { output: `${folder}/new/` }), 'must name a file');
  assert.is(readFileSync(join(folder, 'model.onnx'), 'utf8'), 'precious');
});

test('a failed write leaves no file', async () => {
  const output = join(scratch(), 'model.onnx');
  mkdirSync(`${output}.partial`);
  await failureOf(exportHere(model, { output }));
  assert.not(existsSync(output));
});

test('the summary has the change in every metric', () => {
  const change = {
    subject: 'rows',
    before: { loss: 0.5, accuracy: 0.9 },
    after: { loss: 0.52, accuracy: 0.875 },
  };
  assert.is(
    describeExport({ files: [{ path: 'a', bytes: 2500 }], change }, 'int8'),
    `Wrote a (2.5 kB), with int8 weights.

On rows:
              fp32    int8   change
  loss      0.5000  0.5200  +0.0200
  accuracy  0.9000  0.8750  -0.0250`,
  );
});

test('the command writes ONNX, and prints its inputs and outputs', () => {
  const { status, stdout, stderr } = trainer(run.folder, [
    'export',
    'out',
    '--format',
    'onnx',
    '--output',
    'a/m.onnx',
  ]);
  assert.is(status, 0, stderr);
  assert.match(stdout, /input +features +float32 +\[batch, 5\]\n +output +logits +float32 +\[batch, 2\]/);
  assert.ok(statSync(join(run.folder, 'a/m.onnx')).size > run.weights().length / 2);
});

test.run();

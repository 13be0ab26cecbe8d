import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { projectRoot, scratch, trainer } from '../support/cli.ts';

const BEST = 'run/checkpoints/step-00000006';
const NEWEST = 'run/checkpoints/step-00000007';

function copyOfFixture() {
  const folder = scratch();
  cpSync(join(projectRoot, 'test/fixtures/format-1'), folder, { recursive: true });
  return folder;
}

function inspect(folder: string, path: string) {
  const { status, stdout } = trainer(folder, ['inspect', path]);
  const json = JSON.parse(trainer(folder, ['inspect', path, '--format', 'json']).stdout);
  return { status, text: stdout, json };
}

test('a run shows its status, results, checkpoints and best', () => {
  const folder = copyOfFixture();
  cpSync(scratch({ 'validation.json': '{"loss": "Infinity", "count": 15}' }), join(folder, 'run/results'), {
    recursive: true,
  });
  const { status, text, json } = inspect(folder, 'run');
  assert.is(status, 0);
  assert.match(text, /status +stopped\n +progress +step 7 of 15/);
  assert.match(text, /step-00000007 +10\.4 kB +whole\n +step-00000006 +10\.4 kB +whole +best/);
  assert.equal(json.results, { validation: { loss: 'Infinity', count: 15 } });
  assert.is(json.best.step, 6);
});

test('a checkpoint shows its state, shards and whole tensors', () => {
  const { status, text, json } = inspect(copyOfFixture(), NEWEST);
  assert.equal([status, json.whole, json.state.step, json.shards.length], [0, true, 7, 2]);
  assert.match(text, /model\/layers\.0\.weight +F32 +\[6, 6\] +144 B/);
  assert.match(text, /scaler +\{"scale":512/);
});

test('every damaged file is named, and the rest is still shown', () => {
  const folder = copyOfFixture();
  const shard = join(folder, NEWEST, 'rank-0.safetensors');
  const bytes = readFileSync(shard);
  bytes[bytes.length - 1] ^= 1;
  writeFileSync(shard, bytes);
  rmSync(join(folder, NEWEST, 'rank-1.safetensors'));
  const checkpoint = inspect(folder, NEWEST);
  assert.equal([checkpoint.status, checkpoint.json.whole, checkpoint.json.state.step], [2, false, 7]);
  assert.match(
    checkpoint.text,
    /rank-0\.safetensors: its checksum.*\n.*rank-1\.safetensors: the file is missing/,
  );

  truncateSync(join(folder, 'run/run.json'), 20);
  const run = inspect(folder, 'run');
  assert.equal([run.status, ...run.json.checkpoints.map(({ whole }) => whole)], [2, false, true]);
  assert.match(run.text, 'run.json: cannot be read');

  rmSync(join(folder, BEST, 'manifest.json'));
  assert.match(inspect(folder, BEST).text, 'manifest.json: the file is missing');
});

test('a model folder shows its task and totals, without loading TensorFlow.js', () => {
  const folder = copyOfFixture();
  const { text, json } = inspect(folder, 'model');
  assert.match(text, /task +classification/);
  // Two linear layers, and batch norm's four vectors.
  assert.is(json.totals.elements, 6 * 6 + (2 * 6 + 2) + 4 * 6);
  const { stderr } = trainer(folder, ['inspect', 'model'], { NODE_DEBUG: 'esm,module' });
  assert.match(stderr, 'chunks/inspect-');
  assert.not.match(stderr, '@tensorflow');
});

test("a safetensors file's names stay text, and any dtype is listed", () => {
  const name = 'a\u001b[2J\u009b\nforged';
  const header = Buffer.from(
    JSON.stringify(
      Object.fromEntries([
        ['__proto__', { dtype: 'BF16', shape: [2, 3], data_offsets: [0, 12] }],
        [name, { dtype: 'BOOL', shape: [], data_offsets: [12, 13] }],
      ]),
    ),
  );
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(header.length));
  const { text, json } = inspect(
    scratch({ weights: Buffer.concat([length, header, Buffer.alloc(13)]) }),
    'weights',
  );
  assert.equal(
    json.tensors.map((tensor) => tensor.name),
    ['__proto__', name],
  );
  assert.equal(json.totals, { tensors: 2, elements: 7, bytes: 13 });
  assert.match(text, 'a\\u001b[2J\\u009b\\nforged  BOOL');
});

test('anything else is refused in one line', () => {
  const folder = copyOfFixture();
  writeFileSync(join(folder, NEWEST, 'manifest.json'), '{"format_version": 2}');
  for (const [path, reason] of [
    ['missing', 'no such file or folder'],
    ['rows.csv', 'not a valid safetensors file'],
    ['.', 'is not a run, a checkpoint or a model folder'],
    [NEWEST, 'Upgrade trainer'],
  ]) {
    const { status, stdout, stderr } = trainer(folder, ['inspect', path]);
    assert.equal([status, stdout, stderr.trim().split('\n').length], [2, '', 1]);
    assert.match(stderr, reason);
  }
});

test.run();

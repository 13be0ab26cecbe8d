/** The native engine at its edges: empty batches, values that are not finite, and OpenMP's settings. */
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startNativeEngine } from '../../src/engine/native/start.ts';
import { ops } from '../../src/engine/ops/index.ts';
import { withPrecision } from '../../src/engine/ops/precision-table.ts';
import { tf } from '../../src/engine/tfjs.ts';

const FORMATS = ['fp32', 'bf16', 'fp16'];
const SAME_SIZE = { stride: 1, padding: 1, dilation: 1 };

const linear = (x, weight, bias) => ops.linear({ x, weight, bias }, { activation: 'relu' });
const conv2d = (x, weight) => ops.conv2d({ x, weight }, { ...SAME_SIZE, activation: 'relu' });
const pooledConv2d = (x, weight) => ops.pooledConv2d({ x, weight }, { ...SAME_SIZE, side: 2, relu: true });
const batchNorm = (x, scale, bias) =>
  ops.batchNorm({ x, scale, bias }, { eps: 1e-5, relu: false, moments: { observe: assert.unreachable } });
const ones = (...shape) => tf.ones(shape);
const noIds = () => tf.zeros([0], 'int32');

/** The result, then each input's gradient. */
function bothWays(op, inputs, format, incoming = tf.onesLike) {
  const run = (...tensors) => withPrecision(format, () => op(...tensors));
  const output = run(...inputs);
  return [output, ...tf.grads(run)(inputs, incoming(output))].map((tensor) => tensor.dataSync());
}

function withValue(tensor, value, begin, end = begin + 1) {
  return tf.tensor(Float32Array.from(tensor.dataSync()).fill(value, begin, end), tensor.shape);
}

test('a batch of no rows, such as an idle expert gets, gives gradients of zero', async () => {
  await startNativeEngine({ threads: 2 });
  const cases = [
    [linear, ones(0, 9), ones(20, 9), ones(20)],
    [linear, ones(0, 9), ones(2, 9), ones(2)],
    [conv2d, ones(0, 4, 4, 1), ones(5, 1, 3, 3)],
    [conv2d, ones(0, 4, 4, 8), ones(5, 8, 3, 3)],
    [(x) => ops.pool({ x }, { kind: 'max', size: [2, 2], stride: 2, padding: 0 }), ones(0, 4, 4, 8)],
    [(x, scale, bias) => ops.layerNorm({ x, scale, bias }, { eps: 1e-5 }), ones(0, 8), ones(8), ones(8)],
    [pooledConv2d, ones(0, 4, 4, 8), ones(5, 8, 3, 3)],
    [batchNorm, ones(0, 8), ones(8), ones(8)],
    [(x) => ops.flatten({ x }), ones(0, 4, 4, 8)],
    [(a, b) => ops.concat({ a, b }), ones(0, 3), ones(0, 2)],
    [(table) => ops.embed({ ids: noIds(), table }), ones(5, 8)],
    [(x) => ops.rotate({ x }, { headSize: 4, angles: new Float32Array(0) }), ones(0, 8)],
    [(logits) => ops.crossEntropy({ logits, targets: noIds() }), ones(0, 8)],
  ];
  for (const format of FORMATS) {
    for (const [op, ...inputs] of cases) {
      const isZero = bothWays(op, inputs, format).every((values) => values.every((value) => value === 0));
      assert.ok(isZero, `${format} ${op}`);
    }
  }
});

test("one overflow in a gradient reaches the norm of the weights' and of the input's, by every way", async () => {
  const { math } = await startNativeEngine({ threads: 2 });
  const cases = [
    [linear, ones(50, 37), ones(21, 37), ones(21)],
    [linear, ones(520, 64), ones(65, 64), ones(65)],
    [conv2d, ones(3, 5, 5, 1), ones(5, 1, 3, 3)],
    [conv2d, ones(5, 7, 7, 16), ones(16, 16, 3, 3)],
    [conv2d, ones(11, 7, 7, 33), ones(35, 33, 3, 3)],
  ];
  const overflowed = (output) => withValue(tf.ones(output.shape), Infinity, output.size - 1);
  for (const format of FORMATS) {
    for (const [op, ...inputs] of cases) {
      const [, ...gradients] = bothWays(op, inputs, format, overflowed);
      const norms = gradients.flatMap((values) => [1, 2, Infinity].map((order) => math.norm(values, order)));
      assert.not(norms.some(Number.isFinite), `${format} ${inputs[0].shape}: ${norms}`);
    }
  }
});

test('attention keeps the NaNs of one sample, and of the filler rows, from the other samples', async () => {
  await startNativeEngine({ threads: 1 });
  const [lengths, rows, width] = [[40, 0, 3, 17], 64, 30];
  const clean = tf.randomUniform([rows, width], -1, 1, 'float32', 1);
  const spoilt = withValue(withValue(clean, Number.NaN, 0, 40 * width), Number.NaN, 60 * width, clean.size);
  const attention = (queries) => ops.attention({ queries }, { heads: 2, causal: true, lengths });
  for (const format of FORMATS) {
    const [actual, expected] = [spoilt, clean].map((queries) =>
      bothWays(attention, [queries], format).map((values) => [...values.slice((values.length / rows) * 40)]),
    );
    assert.ok(actual.flat().every(Number.isFinite), format);
    assert.equal(actual, expected, format);
  }
});

test('clamping leaves a NaN, as torch.clamp does', async () => {
  const { math } = await startNativeEngine({ threads: 1 });
  const values = Float32Array.of(-Infinity, 0.5, Number.NaN, 3);
  math.clamp(values, 1);
  assert.is(values.join(), '-1,0.5,NaN,1');
});

test('OMP_DYNAMIC does not change how a sum is shared out, and so rounded', () => {
  // It would never start more threads than there are cores.
  const script = `
    import * as native from '${new URL('../../src/engine/native/addon.ts', import.meta.url)}';
    await native.loadNativeAddon();
    native.addon.setThreads(${availableParallelism() + 1});
    const [values, sums] = [new Float32Array(300_000).map((_, i) => Math.sin(i)), new Float32Array(3)];
    native.addon.activateBackward(0, values, undefined, undefined, sums);
    console.log(sums.join());`;
  const [dynamic, fixed] = ['true', 'false'].map((OMP_DYNAMIC) =>
    execFileSync(process.execPath, ['--import=tsx', '--input-type=module', '--eval', script], {
      env: { ...process.env, OMP_DYNAMIC },
      encoding: 'utf8',
    }),
  );
  assert.is(dynamic, fixed);
});

test.run();

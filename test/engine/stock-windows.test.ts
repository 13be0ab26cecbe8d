/** TensorFlow.js's convolution and pooling on the engines' routines, against its own `cpu` backend. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { primitives } from '../../src/engine/host/routines.ts';
import { startNativeEngine } from '../../src/engine/native/start.ts';
import { ops } from '../../src/engine/ops/index.ts';
import { tf } from '../../src/engine/tfjs.ts';
import { startWasmEngine } from '../../src/engine/wasm/start.ts';

const IMAGE = [2, 7, 6, 5];
const SIDES = [
  [0, 0],
  [2, 0],
  [1, 3],
  [0, 0],
];
const fused = (x, filter, bias) =>
  tf.fused.conv2d({ x, filter, bias, strides: 1, pad: 'same', activation: 'relu' });

/** Each is an op, and its inputs' shapes. */
const ROUTED = [
  ...['valid', 'same', 1, SIDES].flatMap((pad) =>
    [1, 2, 3].flatMap((stride) => [
      [(x, filter) => tf.conv2d(x, filter, stride, pad), IMAGE, [3, 3, 5, 4]],
      [(x, filter) => tf.conv2d(x, filter, stride, pad), [2, 8, 8, 1], [2, 4, 1, 3]],
    ]),
  ),
  ...['valid', 'same', 1].flatMap((pad) => [
    [(x) => tf.maxPool(x, 3, 2, pad), IMAGE],
    [(x) => tf.maxPool(x, [2, 3], 1, pad), IMAGE],
  ]),
  [(x) => tf.avgPool(x, [2, 3], 2, 'valid'), IMAGE],
  [(x, filter) => tf.conv1d(x, filter, 2, 'same'), [2, 9, 5], [3, 5, 4]],
  [(x, filter) => tf.conv2dTranspose(x, filter, [2, 14, 12, 4], 2, 'same'), IMAGE, [3, 3, 4, 5]],
  [fused, IMAGE, [1, 3, 5, 4], [4]],
];
const LEFT = [
  [(x, filter) => tf.conv2d(x, filter, [1, 2], 'same'), IMAGE, [3, 3, 5, 4]],
  [(x) => tf.avgPool(x, 3, 1, 'same'), IMAGE],
];

/** The result, then each input's gradient. */
function bothWays([op, ...shapes]) {
  const random = (shape, seed) => tf.randomUniform(shape, -1, 1, 'float32', seed + 1);
  const inputs = shapes.map(random);
  const output = op(...inputs);
  const tensors = [output, ...tf.grads(op)(inputs, random(output.shape, 9))];
  return tensors.map((tensor) => ({ shape: tensor.shape, values: tensor.dataSync() }));
}

function routineCalls(body) {
  const { convolve, pooling } = primitives;
  let calls = 0;
  const counted =
    (routine) =>
    (...args) => {
      calls++;
      return routine(...args);
    };
  Object.assign(primitives, { convolve: counted(convolve), pooling: counted(pooling) });
  try {
    return [body(), calls];
  } finally {
    Object.assign(primitives, { convolve, pooling });
  }
}

test('values and gradients are those of the cpu backend, and come from the routines where they can', async () => {
  const cases = [...ROUTED, ...LEFT];
  await tf.setBackend('cpu');
  Object.assign(tf.backend(), { firstUse: false });
  const expected = cases.map(bothWays);
  for (const start of [startWasmEngine, () => startNativeEngine({ threads: 1 })]) {
    const { name } = await start();
    for (const [at, one] of cases.entries()) {
      const [actual, calls] = routineCalls(() => bothWays(one));
      const what = `${name}, case ${at}: ${one[0]}`;
      assert.ok(ROUTED.includes(one) ? calls >= 3 : calls === 0, `${what} made ${calls} calls`);
      for (const [part, { shape, values }] of expected[at].entries()) {
        assert.equal(actual[part].shape, shape, what);
        const isClose = values.every((value, place) => Math.abs(value - actual[part].values[place]) < 1e-4);
        assert.ok(isClose, `${what}, part ${part}`);
      }
    }
  }
});

test('whole numbers and booleans that were cast reach the routines as floats', async () => {
  await startNativeEngine({ threads: 1 });
  const weight = tf.tensor([[0.5, 2]]);
  for (const [dtype, expected] of [
    ['int32', 7.5],
    ['bool', 2.5],
  ]) {
    const x = tf.cast(tf.tensor([[3, 3]], undefined, dtype), 'float32');
    assert.is(ops.linear({ x, weight }, { activation: 'none' }).dataSync()[0], expected);
    assert.is(tf.matMul(x, weight, false, true).dataSync()[0], expected);
  }
});

test.run();

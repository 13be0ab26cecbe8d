/** Products of small whole numbers are exact in every format, so any difference is a fault in a code path. */
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { randomKey, randomUniform } from '../../src/common/random.ts';
import { Pool } from '../../src/engine/host/pool.ts';
import { cpu } from '../../src/engine/native/plans.ts';
import { startNativeEngine } from '../../src/engine/native/start.ts';
import { ops } from '../../src/engine/ops/index.ts';
import { withPrecision } from '../../src/engine/ops/precision-table.ts';
import { tf } from '../../src/engine/tfjs.ts';

const SHAPES = Number(process.env.SHAPES ?? 100);
const key = randomKey('shapes');
let draws = 0;
const pick = (...choices) => choices[Math.floor(randomUniform(key, draws++) * choices.length)];
const signs = (shape) =>
  tf.tensor(
    new Float32Array(tf.util.sizeFromShape(shape)).map(() => pick(-1, 0, 0, 0, 1)),
    shape,
  );

/** Calls `term(x's index, the weight's, the result's)` for each product of a convolution, as its definition has them. */
function forEachTerm(
  [samples, height, width, channels],
  [filters, , kernel],
  [, rows, columns],
  options,
  term,
) {
  const { stride, padding, dilation } = options;
  for (let pixel = 0; pixel < samples * rows * columns; pixel++) {
    const [sample, row] = [Math.floor(pixel / rows / columns), Math.floor(pixel / columns) % rows];
    for (let tap = 0; tap < kernel * kernel; tap++) {
      const y = row * stride - padding + Math.floor(tap / kernel) * dilation;
      const x = (pixel % columns) * stride - padding + (tap % kernel) * dilation;
      if (y < 0 || y >= height || x < 0 || x >= width) continue;
      const first = ((sample * height + y) * width + x) * channels;
      for (let filter = 0; filter < filters; filter++) {
        for (let channel = 0; channel < channels; channel++)
          term(
            first + channel,
            (filter * channels + channel) * kernel * kernel + tap,
            pixel * filters + filter,
          );
      }
    }
  }
}

/** The result of `op(x, weight, bias)`, which ends in a ReLU, and its gradients, against plain loops over its terms. */
function assertExact(op, shapes, termsOf, description) {
  tf.tidy(() => {
    const inputs = [...shapes, shapes[1].slice(0, 1)].map(signs);
    const outputShape = op(...inputs).shape;
    const incoming = signs(outputShape);
    const [x, weight, bias, dy] = [...inputs, incoming].map((tensor) => tensor.dataSync());
    const y = dy.map((_, index) => bias[index % bias.length]);
    termsOf(outputShape, (i, w, o) => {
      y[o] += x[i] * weight[w];
    });
    const dz = dy.map((value, index) => (y[index] > 0 ? value : 0));
    const [dx, dWeight, dBias] = [x, weight, bias].map(({ length }) => new Float32Array(length));
    termsOf(outputShape, (i, w, o) => {
      dx[i] += dz[o] * weight[w];
      dWeight[w] += dz[o] * x[i];
    });
    for (const [index, value] of dz.entries()) dBias[index % bias.length] += value;

    const expected = [y.map((value) => Math.max(0, value)), dx, dWeight, dBias];
    for (const format of ['fp32', 'bf16', 'fp16']) {
      const run = (...tensors) => withPrecision(format, () => op(...tensors));
      const isSame = [run(...inputs), ...tf.grads(run)(inputs, incoming)].map((tensor, result) =>
        tensor.dataSync().every((value, index) => value === expected[result][index]),
      );
      assert.equal(isSame, [true, true, true, true], JSON.stringify({ format, ...description }));
    }
  });
}

function assertConvolutionIsExact(images, filters, kernel, options) {
  const shapes = [images, [filters, images[3], kernel, kernel]];
  assertExact(
    (x, weight, bias) => ops.conv2d({ x, weight, bias }, { ...options, activation: 'relu' }),
    shapes,
    (outputShape, term) => forEachTerm(...shapes, outputShape, options, term),
    { shapes, options },
  );
}

function assertProductIsExact(rows, inputs, outputs) {
  const pointwise = { stride: 1, padding: 0, dilation: 1 };
  assertExact(
    (x, weight, bias) => ops.linear({ x, weight, bias }, { activation: 'relu' }),
    [
      [rows, inputs],
      [outputs, inputs],
    ],
    (_, term) => forEachTerm([rows, 1, 1, inputs], [outputs, inputs, 1], [rows, 1, 1], pointwise, term),
    { rows, inputs, outputs },
  );
}

for (const threads of [1, 2, 3]) {
  test(`convolutions of many shapes are exact on ${threads} threads`, async () => {
    await startNativeEngine({ threads });
    for (let shape = 0; shape < SHAPES; shape++) {
      const [height, kernel] = [pick(1, 2, 3, 4, 5, 8, 13, 30), pick(1, 2, 3, 5, 7)];
      const images = [pick(1, 2, 5), height, pick(height, height, 1, 2, 7), pick(1, 3, 16, 33)];
      const options = {
        stride: pick(1, 1, 2, 3, 4),
        padding: pick(0, 1, kernel >> 1, 3),
        dilation: pick(1, 1, 1, 2),
      };
      if (Math.min(height, images[2]) + 2 * options.padding <= options.dilation * (kernel - 1)) continue;
      assertConvolutionIsExact(images, pick(1, 5, 16, 40), kernel, options);
    }
  });

  test(`so are those that keep the size, which have ways of their own, on ${threads} threads`, async () => {
    await startNativeEngine({ threads });
    for (let shape = 0; shape < SHAPES / 16; shape++) {
      const [height, width] = [pick(1, 4, 7, 10), pick(1, 2, 7, 9, 14)];
      const images = [Math.ceil(pick(100, 520) / height / width), height, width, pick(16, 32, 35)];
      assertConvolutionIsExact(images, pick(16, 32, 33, 70), 3, { stride: 1, padding: 1, dilation: 1 });
    }
  });

  test(`so are filter gradients over groups of samples, on ${threads} threads`, async () => {
    await startNativeEngine({ threads });
    for (let shape = 0; shape < SHAPES / 10; shape++) {
      const images = [pick(7, 8, 15, 24), pick(4, 7, 9), pick(5, 8), pick(16, 31)];
      const options = { stride: pick(1, 2, 3), padding: pick(0, 1, 3), dilation: 1 };
      assertConvolutionIsExact(images, pick(16, 32), pick(1, 2, 3), options);
    }
    // Several bands of rows, the first and last of which see only padding.
    assertConvolutionIsExact([8, 3, 400, 16], 16, 1, { stride: 1, padding: 2, dilation: 1 });
  });

  test(`products of many shapes are exact on ${threads} threads`, async () => {
    await startNativeEngine({ threads });
    for (let shape = 0; shape < SHAPES / 2; shape++)
      assertProductIsExact(...[0, 1, 2].map(() => pick(1, 2, 3, 15, 16, 17, 33, 50, 64, 65, 127, 200)));
    // More than one block each way.
    for (const sizes of [
      [530, 70, 97],
      [13, 600, 530],
      [9, 1, 800],
      [530, 515, 9],
      [9, 2101, 70],
    ])
      assertProductIsExact(...sizes);
  });
}

test('a convolution that pools its own result equals the two ops in turn, over several chunks', async () => {
  await startNativeEngine({ threads: 2 });
  for (const [format, samples, side, relu] of [
    ['fp32', 37, 2, true],
    ['bf16', 37, 3, false],
    ['fp16', 2, 6, true],
  ]) {
    tf.tidy(() => {
      const inputs = [[samples, 30, 24, 3], [35, 3, 3, 3], [35]].map(signs);
      const options = { stride: 1, padding: 1, dilation: 1 };
      const fused = (x, weight, bias) => ops.pooledConv2d({ x, weight, bias }, { ...options, relu, side });
      const inTurn = (x, weight, bias) =>
        ops.pool(
          { x: ops.conv2d({ x, weight, bias }, { ...options, activation: relu ? 'relu' : 'none' }) },
          { kind: 'max', size: [side, side], stride: side, padding: 0 },
        );
      const dy = signs(inTurn(...inputs).shape);
      const [actual, expected] = [fused, inTurn].map((op) => {
        const run = (...tensors) => withPrecision(format, () => op(...tensors));
        return [run(...inputs), ...tf.grads(run)(inputs, dy)].map((tensor) => tensor.dataSync());
      });
      for (const [result, values] of expected.entries())
        assert.ok(
          values.every((value, index) => value === actual[result][index]),
          `${format} ${result}`,
        );
    });
  }
});

test("in bf16, Winograd's way gives a sample the same bits in any batch", async () => {
  await startNativeEngine({ threads: 2 });
  tf.tidy(() => {
    const fractions = (shape) =>
      tf.tensor(
        new Float32Array(tf.util.sizeFromShape(shape)).map(() => randomUniform(key, draws++) - 0.5),
        shape,
      );
    const [images, weight] = [fractions([20, 7, 5, 19]), fractions([33, 19, 3, 3])];
    const options = { stride: 1, padding: 1, dilation: 1, activation: 'none' };
    const convolved = (x) => withPrecision('bf16', () => ops.conv2d({ x, weight }, options)).dataSync();
    const [whole, last] = [images, tf.slice(images, 19)].map(convolved);
    const differences = last.filter((value, index) => value !== whole[whole.length - last.length + index]);
    // oneDNN may sum in another order, which moves a rounding now and then.
    assert.ok(differences.length <= (cpu.multipliesPairs ? 0 : last.length / 100), `${differences.length}`);
  });
});

test('memory that is being got ready keeps what is written to it', async () => {
  await startNativeEngine({ threads: 2 });
  const pool = new Pool();
  pool.prepare(2 ** 25);
  const values = pool.allocate(2 ** 23, 'fp32');
  for (let index = values.length - 1; index >= 0; index -= 1024) values[index] = 1;
  await sleep(100);
  for (let step = 0; step < 100; step++) pool.trim();
  for (let index = values.length - 1; index >= 0; index -= 1024) assert.is(values[index], 1);
});

test('the pool reuses what is freed, and never hands out the same bytes twice', async () => {
  const engine = await startNativeEngine({ threads: 1 });
  const held = [];
  let highest = 0;
  for (let turn = 1; turn <= 2000; turn++) {
    held.push(engine.allocate(pick(1, 17, 1000, 70_000), 'fp32').fill(turn));
    highest = Math.max(highest, held.at(-1).byteOffset);
    if (turn % 10 === 0) engine.trim();
    if (held.length < 20) continue;
    const [freed] = held.splice(pick(0, 3, 7, 19), 1);
    assert.ok(freed[0] > 0 && freed.every((value) => value === freed[0]));
    engine.free(freed);
  }
  assert.ok(highest < 2 ** 24, `${highest}`);
});

test.run();

/** What can be told of a graph without running it. test/interop/onnx.test.ts runs them. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ops } from '../../src/engine/ops/index.ts';
import { type Tensor, tf } from '../../src/engine/tfjs.ts';
import { traceModel } from '../../src/export/onnx/trace.ts';
import { Untraceable } from '../../src/export/onnx/values.ts';
import { defineModel } from '../../src/nn/module.ts';
import { startTestEngine } from '../support/engine.ts';

const engine = await startTestEngine(1);

function nodesOf(layer: (x: Tensor) => Tensor): string[] {
  const { nodes } = traceModel({
    engine,
    model: defineModel(() => layer),
    weights: new Map(),
    input: { kind: 'features', size: 4 },
    target: { kind: 'class', columns: [], classes: ['a', 'b', 'c', 'd'] },
    run: ({ inputs }) => layer(tf.tensor(inputs.values, inputs.shape)),
  });
  return nodes.map(({ type }) => type);
}

function assertRefused(layer: (x: Tensor) => Tensor, reason: string) {
  assert.throws(
    () => nodesOf(layer),
    (error) => error instanceof Untraceable && error.message.includes(reason),
  );
}

test('fused and stock ops are recorded once each, and what the output does not need is left out', () => {
  const nodes = nodesOf((x) => {
    tf.exp(x);
    return tf.add(ops.activate({ x }, { activation: 'tanh' }), 1);
  });
  assert.equal(nodes, ['Tanh', 'Add', 'Identity']);
});

test('an op with no ONNX form is refused by its name', () => {
  assertRefused((x) => tf.cumsum(x, 1), 'Cumsum');
});

test('numbers that pass through JavaScript are refused, not frozen', () => {
  assertRefused((x) => tf.mul(x, x.dataSync()[0]), 'dataSync');
  assertRefused((x) => tf.div(x, x.shape[0]), 'each batch size');
});

test('tracing leaves no tensor behind, and the engine as it was', () => {
  const before = tf.memory().numTensors;
  assertRefused((x) => tf.cumsum(x, 1), 'Cumsum');
  nodesOf((x) => tf.relu(x));
  assert.is(tf.memory().numTensors, before);
  assert.equal([...tf.cumsum([1, 2]).dataSync()], [1, 3]);
});

test.run();

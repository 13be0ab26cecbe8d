/** Against test/reference/pytorch/objectives.py: PyTorch, scikit-learn and torchjd. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { randomKey } from '../../src/common/random.ts';
import { alone } from '../../src/distributed/communicator.ts';
import { backpropagate, trackGradient } from '../../src/engine/backward.ts';
import { tf } from '../../src/engine/tfjs.ts';
import { pcGradWeights, shuffledOrders, upGradWeights } from '../../src/optim/combine.ts';
import { buildTask } from '../../src/tasks/index.ts';
import { multiLabel } from '../../src/tasks/multi-label.ts';
import { uniform } from '../reference/formula.ts';
import { startTestEngine } from '../support/engine.ts';
import { trainHere } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { assertFollows, curves, folderFor, referencesOf } from './support.ts';

await startTestEngine(1);

const classes = ['a', 'b', 'c', 'd'];
const TARGETS = {
  classification: { kind: 'class', classes },
  'language-model': { kind: 'next-token' },
  regression: { kind: 'value', size: 4 },
  'multi-label': { kind: 'multi-label', classes },
  contrastive: { kind: 'embedding', size: 4 },
};

for (const { config, targets, loss, gradient, metrics } of referencesOf('loss')) {
  test(`value and gradient: ${JSON.stringify(config)}`, () => {
    const task = buildTask(
      { input: { kind: 'text', size: 4 }, target: TARGETS[config.type] } as never,
      config,
    );
    const [output, teacher] = [uniform('output', [40], 0, 4), uniform('teacher', [40], 0, 3)].map((values) =>
      tf.tensor(values, [10, 4]),
    );
    const labels = (Array.isArray(targets[0]) ? Float32Array : Int32Array).from(targets.flat());
    let slopes = [];
    trackGradient(output, { destination: () => undefined, add: (found) => (slopes = [...found.dataSync()]) });
    const training = config.distill ? { teacher } : {};
    const sum = backpropagate(() => task.loss(output, labels, training), 1 / targets.length);
    assertClose([sum / targets.length], [loss], 2e-6);
    assertClose(slopes, gradient, 1e-6);
    if (!metrics) return;
    const tally = task.startTally();
    tally.add(output.dataSync(), labels);
    const found = tally.finish(alone, { loss: 0, count: targets.length }).metrics;
    assert.equal(Object.keys(found), Object.keys(metrics));
    assertClose(Object.values(found), Object.values(metrics), 2e-6);
  });
}

const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);

for (const { name, jacobian, pcgrad, upgrad } of referencesOf('combine')) {
  test(`PCGrad and UPGrad are torchjd's: ${name}`, () => {
    const gram = jacobian.map((a) => jacobian.map((b) => dot(a, b)));
    const combined = (weights) =>
      jacobian[0].map((_, at) =>
        dot(
          weights,
          jacobian.map((row) => row[at]),
        ),
      );
    const tolerance = 1e-6 * Math.max(...jacobian.flat().map(Math.abs));
    const orders = shuffledOrders(gram.length, randomKey(0, 'pcgrad', 1));
    assertClose(combined(pcGradWeights(gram, orders)), pcgrad, tolerance, 'PCGrad');
    assertClose(combined(upGradWeights(gram)), upgrad, tolerance, 'UPGrad');
  });
}

test("micro_f1 is 0 where no label is given or predicted, as scikit-learn's is", () => {
  const tally = multiLabel(['a', 'b']).startTally();
  tally.add(Float32Array.of(-1, -1), Float32Array.of(0, 0));
  assert.is(tally.finish(alone, { loss: 0, count: 1 }).metrics.micro_f1, 0);
});

test('the heads of the reference runs do conflict', () => {
  for (const [a, b] of [
    ['sum', 'pcgrad'],
    ['sum', 'upgrad'],
    ['pcgrad', 'upgrad'],
  ])
    assert.ok(Math.abs(curves[a].losses.at(-1) - curves[b].losses.at(-1)) > 1e-3, `${a} and ${b}`);
});

for (const name of Object.keys(curves)) {
  test(`a run follows PyTorch's, whole and in micro-batches: ${name}`, async () => {
    for (const changes of [[], ['train.micro_batch_size=3', 'train.activation_checkpointing=true']])
      assertFollows(await trainHere('mlp', changes, { folder: folderFor(name) }), name, 2e-5);
  });
}

test.run();

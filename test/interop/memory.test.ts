import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { tf } from '../../src/engine/tfjs.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { runRecipe } from '../../src/run/run.ts';
import { sampleFolder } from '../support/samples.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function measure() {
  // The second collection waits for the first one's buffers to be swept.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return {
    tensors: tf.memory().numTensors,
    buffers: tf.backend().numDataIds(),
    bytes: heapUsed + arrayBuffers,
  };
}

const CASES = {
  'cnn.yml': ['precision=bf16'],
  'gpt.yml': ['train.micro_batch_size=6'],
  'mlp.yml': ['task=regression', 'data.label=x'],
};

for (const [file, changes] of Object.entries(CASES)) {
  test(`tensors and memory are flat over 2,000 steps of ${file}`, async () => {
    const before = tf.memory().numTensors;
    const loaded = loadRecipe(join(sampleFolder(), file), [
      ...changes,
      'train.steps=2500',
      'checkpoint.every=1000',
      'train.evaluate_every=100',
    ]);
    const samples = [];
    await runRecipe(loaded, {
      fresh: false,
      listener: (event) => event.type === 'step' && event.step % 2000 === 500 && samples.push(measure()),
    });
    const [early, late] = samples;
    assert.equal([late.tensors, late.buffers], [early.tensors, early.buffers]);
    assert.ok(late.bytes - early.bytes < 2 ** 21, `grew by ${late.bytes - early.bytes} bytes`);
    assert.is(tf.memory().numTensors, before);
  });
}

test.run();

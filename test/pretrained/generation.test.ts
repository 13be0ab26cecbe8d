import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { generate } from '../../src/run/inference/generate.ts';
import { readJsonLines } from '../support/cli.ts';
import { fineTune, fixture, referenceNamed } from './support.ts';

/** An update too small to change a weight, so that model/ holds the tiny folder's own. */
const UNCHANGED = ['optimizer={type: sgd, lr: 1e-30}', 'train.steps=1'];

for (const { folder, prompt, limit, text } of readJsonLines(fixture('generation.jsonl'))) {
  test(`${folder} continues "${prompt}" greedily as in transformers`, async () => {
    const run = await fineTune(referenceNamed(`${folder} language-model`), UNCHANGED);
    const options = { maxTokens: limit, temperature: 0, seed: 0 };
    let generated = '';
    for await (const piece of generate(join(run.folder, 'out/model'), prompt, options, () => {}))
      generated += piece;
    assert.is(generated, text);
  });
}

test.run();

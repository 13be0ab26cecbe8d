import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { generate } from '../../src/run/inference/generate.ts';
import { predict } from '../../src/run/inference/predict.ts';
import { sampleToken } from '../../src/tasks/sampling.ts';
import { trainer } from '../support/cli.ts';
import { trainHere } from '../support/runs.ts';

const { folder } = await trainHere('gpt', ['train.steps=60', 'optimizer.lr=0.02']);
const model = join(folder, 'out/model');

async function continuationOf(prompt, options) {
  let text = '';
  for await (const piece of generate(model, prompt, { temperature: 1, seed: 0, ...options }, () => {}))
    text += piece;
  return text;
}

test('the cache gives what computing every prefix afresh gives', async () => {
  const text = `the w${await continuationOf('the w', { temperature: 0, maxTokens: 11 })}`;
  const prefixes = Array.from({ length: 11 }, (_, more) => text.slice(0, 5 + more));
  writeFileSync(join(folder, 'prompts.txt'), prefixes.join('\n'));
  let afresh = '';
  for await (const rows of predict(model, join(folder, 'prompts.txt'), () => {}))
    afresh += rows.map((row) => row.prediction).join('');
  assert.is(afresh, text.slice(5));
});

test('the seed decides a sample, which may outgrow the context', async () => {
  const sample = (seed) => continuationOf('a', { maxTokens: 50, seed });
  assert.is((await sample(1)).length, 50);
  assert.is(await sample(1), await sample(1));
  assert.is.not(await sample(1), await sample(2));
});

test('top-k and top-p keep the likeliest tokens, in proportion', () => {
  const scores = Float32Array.from([0.1, 0.5, 0.15, 0.25], Math.log);
  const shares = (options) => {
    const counts = [0, 0, 0, 0];
    for (let draw = 0.5; draw < 60; draw++)
      counts[sampleToken(scores, { temperature: 1, ...options }, draw / 60)]++;
    return counts;
  };
  assert.equal(shares({}), [6, 30, 9, 15]);
  assert.equal(shares({ topK: 2 }), [0, 40, 0, 20]);
  assert.equal(shares({ topP: 0.6 }), [0, 40, 0, 20]);
  assert.equal(shares({ temperature: 0 }), [0, 60, 0, 0]);
});

test('the command prints the prompt and what follows, and refuses a bad option', () => {
  assert.match(trainer(folder, ['generate', 'out', 'the', '--max-tokens', '9']).stdout, /^the.{9}\n$/);
  assert.is(trainer(folder, ['generate', 'out', 'the', '--top-p', '2']).status, 2);
});

test.run();

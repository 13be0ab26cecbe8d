import { appendFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { headingOf } from '../../src/record/event-encoding.ts';
import { RankLog } from '../../src/record/rank-log.ts';
import { Recorder } from '../../src/record/recorder.ts';
import { readResults, writeResults } from '../../src/record/results.ts';
import { frame, unframe } from '../../src/record/tfrecord.ts';
import { readJsonLines, scratch } from '../support/cli.ts';

const open = (folder: string, resumeStep: number, tensorboard = true) =>
  new Recorder(folder, {
    tensorboard,
    resumeStep,
    recipe: 'seed: 0',
    hyperparameters: { lr: 0.1 },
    metricNames: [],
  });

function eventFiles(folder: string) {
  return readdirSync(join(folder, 'tensorboard'))
    .sort()
    .map((name) => join(folder, 'tensorboard', name));
}

test('a record is framed as TensorBoard’s RecordWriter frames it', () => {
  assert.is(frame(Buffer.from('abc')).toString('hex'), '0300000000000000b099490e6162636e57f121');
});

test('a resume drops later steps and torn writes, and repeats no key', () => {
  const folder = scratch();
  const first = open(folder, 0);
  for (const step of [1, 2, 3]) first.log(step, 1, { loss: step });
  first.close();
  appendFileSync(join(folder, 'metrics.jsonl'), '{"step":1');
  appendFileSync(eventFiles(folder)[0], frame(Buffer.from('torn')).subarray(0, 14));

  const second = open(folder, 2);
  second.log(2, 1, { loss: 20, accuracy: 1 });
  second.log(3, 2, { loss: 30 });
  second.close();
  assert.equal(readJsonLines(join(folder, 'metrics.jsonl')), [
    { step: 1, epoch: 1, loss: 1 },
    { step: 2, epoch: 1, loss: 2 },
    { step: 2, epoch: 1, accuracy: 1 },
    { step: 3, epoch: 2, loss: 30 },
  ]);
  const events = eventFiles(folder).flatMap((file) => [...unframe(readFileSync(file))]);
  assert.equal(
    events.filter((event) => event.includes('loss')).map((event) => headingOf(event).step),
    [1, 2, 3],
  );
  assert.is(events.filter((event) => event.includes('session_start_info')).length, 1);
});

test('non-finite numbers stay valid JSON', () => {
  const folder = scratch();
  const values = { a: NaN, b: -Infinity, c: 0.25 };
  const recorder = open(folder, 0, false);
  recorder.log(1, 1, values);
  recorder.close();
  assert.equal(readJsonLines(join(folder, 'metrics.jsonl')), [
    { step: 1, epoch: 1, a: 'NaN', b: '-Infinity', c: 0.25 },
  ]);
  assert.not(existsSync(join(folder, 'tensorboard')));
  assert.equal(readResults(folder), {});
  writeResults(folder, 'test', values);
  assert.equal(readResults(folder), { test: values });
});

test('a rank’s log keeps text as text', () => {
  const folder = scratch();
  new RankLog(folder, 1).write('red \x1b[31m\nmore');
  assert.match(readFileSync(join(folder, 'logs/rank-1.log'), 'utf8'), /^\S+Z red \\u001b\[31m\n {2}more\n$/);
});

test.run();

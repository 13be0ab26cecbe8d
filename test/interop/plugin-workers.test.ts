/** What needs other threads and processes, which must load the plugins for themselves. */
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { EVERYTHING, folderWith, trainWith, withPlugin } from '../plugins/support.ts';
import { scratch, trainer } from '../support/cli.ts';
import { trainOnWorkers } from '../support/runs.ts';
import { assertClose, sampleArguments } from '../support/samples.ts';

const SOURCE = `${EVERYTHING}
  export const last = defineMetric({ name: 'last', better: 'higher', start() {
    let probability;
    return { add: (row) => { probability = row.probability; }, result: () => probability };
  } });
  export const roll = defineCallback({ name: 'roll', create: (run) => ({
    onEnd() {
      run.barrier();
      const sent = run.broadcast(new Map([['from', run.rank]]), run.worldSize - 1);
      run.record.scalar('ranks', run.gather({ rank: run.rank }).reduce((sum, { rank }) => sum + 10 ** rank, 0));
      run.record.scalar('sender', sent.get('from'));
      run.record.text('note', 'Done');
      run.record.image('dot', { height: 1, width: 1, channels: 1, pixels: new Uint8Array(1) });
    },
    onStep: () => void run.timer('nothing')(),
  }) });`;
const CHANGES = [
  'model=everything',
  'task={type: classification, metrics: [last]}',
  'callbacks=[roll]',
  // Adam would magnify the rounding of the gradients that batch norm makes zero.
  'optimizer={type: sgd, lr: 0.1}',
  'data.drop_last=true',
];

test('every strategy gives the result of one worker', async () => {
  const single = await trainWith(SOURCE, CHANGES);
  const on = (strategy: string, ...more: string[]) => {
    const folder = folderWith(SOURCE);
    const changes = [...CHANGES, `strategy={type: ${strategy}, workers: 2, sync_batch_norm: true}`, ...more];
    return { sample: 'mlp' as const, folder, changes: withPlugin(folder, changes) };
  };
  const runs = [
    ...(await trainOnWorkers([on('dp')])),
    ...(await trainOnWorkers([
      on('ddp'),
      on('sharded'),
      on('sharded', 'train.activation_checkpointing=true'),
    ])),
  ];
  for (const run of runs) {
    for (const key of ['train/loss', 'validation/loss', 'validation/last'])
      assertClose(run.series(key), single.series(key), 1e-4, key);
    assert.equal([run.series('roll/ranks'), run.series('roll/sender')], [[11], [1]]);
    assert.is(run.series('roll/nothing_ms').length, 20);
  }
});

test("a sweep's trials take a plugin's options", () => {
  const folder = folderWith(SOURCE, {
    'sweep.yml': 'extends: mlp.yml\nplugins: own.ts\nmodel: everything\nsweep: {grid: {model.width: [3, 4]}}',
  });
  const { status, stdout, stderr } = trainer(folder, ['sweep', 'sweep.yml']);
  assert.is(status, 0, stderr);
  assert.match(stdout, 'model.width');
});

test('a model folder carries its code, and runs it only when allowed to', () => {
  const source = `import { readFileSync, writeFileSync } from 'node:fs';
    writeFileSync('ran', '');
    export default defineLayer({ name: 'scaled', options: { by: { type: 'file' } },
      build: (_, { options }) => (x) => x.mul(Number(readFileSync(options.by, 'utf8'))) });`;
  const folder = folderWith(source, { 'factor.txt': '2' });
  const changes = ['model={type: sequential, layers: [{type: scaled, by: factor.txt}, linear]}'];
  for (const mode of ['train', 'test'])
    assert.is(
      trainer(folder, sampleArguments('mlp', withPlugin(folder, [...changes, `mode=${mode}`]))).status,
      0,
    );
  const chances = (lines: string) =>
    lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).probability);
  const tested = chances(readFileSync(join(folder, 'out/results/test-predictions.jsonl'), 'utf8'));

  const elsewhere = scratch();
  cpSync(join(folder, 'out/model'), join(elsewhere, 'model'), { recursive: true });
  writeFileSync(join(elsewhere, 'rows.csv'), readFileSync(join(folder, 'held.csv')));
  rmSync(folder, { recursive: true });
  assert.match(trainer(elsewhere, ['inspect', 'model']).stdout, /plugins.*own\.cjs/);
  const refused = trainer(elsewhere, ['predict', 'model', 'rows.csv']);
  assert.equal([refused.status, existsSync(join(elsewhere, 'ran'))], [2, false]);
  assert.match(refused.stderr, '--allow-code');
  const allowed = trainer(elsewhere, ['predict', 'model', 'rows.csv', '--allow-code']);
  assertClose(chances(allowed.stdout), tested, 1e-6);
});

test.run();

/** `trainer serve` as a process, on loopback. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import sharp from 'sharp';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HEADER } from '../plugins/support.ts';
import { assertAlike, clientOf, trained } from '../serve/support.ts';
import { scratch, trainer, trainerBin } from '../support/cli.ts';
import { type Case, trainHere } from '../support/runs.ts';
import { python } from './python.ts';

const children: ChildProcess[] = [];
test.after.each(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

async function started(model: string, ...options: string[]) {
  const child = spawn(process.execPath, [
    trainerBin,
    'serve',
    model,
    '--port',
    '0',
    '--threads',
    '1',
    ...options,
  ]);
  children.push(child);
  const ended = Promise.all([once(child, 'exit'), text(child.stderr)]).then(([[status], log]) => ({
    status,
    log,
  }));
  const [url] = await Promise.race([
    once(child.stdout, 'data'),
    ended.then(({ log }) => assert.unreachable(log)),
  ]);
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => child.kill(signal) && ended;
  return { ...clientOf(String(url).trim()), stop, ended };
}

for (const name of ['text pairs', 'image files', 'several inputs'] as const) {
  test(`${name}: requests that share a batch with a bad one get what predict and mode: test give`, async () => {
    const { model, rows, assertAgreed } = await trained(name);
    const server = await started(model, '--batch-size', `${rows.length + 1}`, '--batch-wait', '10000');
    const [bad, ...good] = await Promise.all([{}, ...rows].map((row) => server.ask([row])));
    assert.is(bad.status, 400);
    assert.is(await server.metric('trainer_batch_rows_count'), 1);
    assert.is((await server.stop()).status, 143);
    await assertAgreed(good.flatMap(({ body }) => body.predictions));
  });
}

test('probes are answered while the model works, rows of a client that left are dropped, and SIGTERM drains', async () => {
  const { model, rows } = await trained('text pairs');
  const server = await started(model, '--batch-size', '1', '--max-rows', '20000');
  const [expected] = (await server.ask([rows[0]])).body.predictions;

  const leaving = new AbortController();
  const left = server
    .ask(Array(20_000).fill({ text: 'dull', second: 'good' }), { signal: leaving.signal })
    .catch(({ name }) => name);
  while ((await server.metric('trainer_batch_rows_sum')) < 10);
  assert.is((await server.send('/health')).status, 200);
  leaving.abort();
  assert.is(await left, 'AbortError');
  await server.untilQueued(0);
  await server.ask([rows[0]]);
  assert.ok((await server.metric('trainer_batch_rows_sum')) < 20_000);

  const long = server.ask(Array(1000).fill(rows[0]));
  await server.untilQueued(1);
  const { status, log } = await server.stop();
  assertAlike((await long).body.predictions, Array(1000).fill(expected));
  assert.is(status, 143);
  assert.match(log, 'Answering the accepted requests');
});

test('slow clients and vast images are cut off, and Prometheus reads the metrics', async () => {
  const { model, rows } = await trained('image files');
  const server = await started(model, '--client-timeout', '0.5s');
  const head =
    'POST /predict HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 9\r\n';
  const answers = await Promise.all(
    ['', head, `${head}\r\n{`].map((sent) => {
      const socket = connect(Number(new URL(server.url).port), '127.0.0.1');
      socket.write(sent);
      return text(socket);
    }),
  );
  for (const answer of answers) assert.match(answer, /^HTTP\/1.1 408/);
  await server.untilQueued(0);

  const create = { width: 6000, height: 6000, channels: 3, background: 'white' } as const;
  const vast = { photo: (await sharp({ create }).png().toBuffer()).toString('base64') };
  assert.match(
    (await server.ask([vast, vast, vast])).body.error,
    /^rows\[\d\]\.photo: over the limit of 100 million/,
  );
  assert.is((await server.ask(rows)).status, 200);

  const page = join(scratch({ page: (await server.send('/metrics')).body }), 'page');
  assert.is((await server.stop('SIGINT')).status, 130);
  const families = python('read_metrics.py', page);
  assert.equal(Object.fromEntries(Object.keys(families).map((name) => [name, families[name].type])), {
    trainer_ready: 'gauge',
    trainer_queued_requests: 'gauge',
    process_resident_memory_bytes: 'gauge',
    process_cpu_seconds: 'counter',
    trainer_requests: 'counter',
    trainer_request_seconds: 'histogram',
    trainer_batch_rows: 'histogram',
    trainer_batch_seconds: 'histogram',
  });
  const ofPredict = families.trainer_requests.samples.filter(([, { route }]) => route === '/predict');
  assert.equal(Object.fromEntries(ofPredict.map(([, { status }, count]) => [status, count])), {
    200: 1,
    400: 1,
    499: 1,
  });
  assert.equal(families.trainer_batch_rows.samples.at(-2), ['trainer_batch_rows_sum', {}, 3 + rows.length]);
});

/** Fails on a row whose first feature is vast, and takes its thread down if that is negative. */
const FUSSY = `
export const fussy = defineModel({
  name: 'fussy',
  build(scope, { input, outputs }) {
    const linear = scope.linear('linear', input.shape[0], outputs);
    return (x) => {
      const values = x.dataSync();
      if (values.some((value) => value < -1000)) process.exit(7);
      if (values.some((value) => value > 1000)) throw new Error('out of range');
      return linear(x);
    };
  },
});`;

test("a plugin's failure is a 500 for its request alone, and the end of its thread ends the server", async () => {
  const folder = scratch({
    'own.ts': HEADER + FUSSY,
    'rows.csv': 'x,y\n0,a\n1,b\n2,a\n3,b\n',
    'it.yml':
      'plugins: [own.ts]\ndata: {train: rows.csv, label: y}\nmodel: fussy\ntrain: {steps: 1}\noutput: out',
  });
  await trainHere('it' as Case['sample'], ['threads=1'], { folder });
  const server = await started(
    join(folder, 'out'),
    '--allow-code',
    '--batch-size',
    '2',
    '--batch-wait',
    '10000',
  );

  const [good, bad] = await Promise.all([server.ask([{ x: 1 }]), server.ask([{ x: 1e6 }])]);
  assert.equal([good.status, good.body.predictions.length], [200, 1]);
  assert.equal(
    [bad.status, bad.body],
    [500, { error: "The model failed on this request. The server's log says why." }],
  );
  assert.is((await server.send('/ready')).status, 200);

  const waiting = await Promise.all([server.ask([{ x: 1 }]), server.ask([{ x: -1e6 }])]);
  for (const { status, body } of waiting) assert.equal([status, body.error], [503, 'The model has stopped.']);
  const { status, log } = await server.ended;
  assert.is(status, 1);
  assert.match(log, /A request failed: .*out of range/);
  assert.match(log, "The model's thread ended, with status 7.");
});

test('a wrong folder or option ends with status 2 and no stack trace', () => {
  for (const [args, message] of [
    [['nowhere', '--port', '0'], 'nowhere: there is no such folder'],
    [['.', '--host', ''], 'Give an address'],
    [['.', '--max-body', '1GB'], 'up to 256MB'],
  ] as const) {
    const { status, stdout, stderr } = trainer(scratch(), ['serve', ...args]);
    assert.equal([status, stdout], [2, ''], stderr);
    assert.match(stderr, message);
    assert.not.match(stderr, /^\s+at /m);
  }
});

test.run();

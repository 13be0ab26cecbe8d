/** One server on loopback, from its start to its drain. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { failureOf } from '../support/runs.ts';
import { assertAlike, startServer, trained } from './support.ts';

const SETTINGS = { batchSize: 16, batchWait: 2, maxQueue: 24, maxRows: 80, maxBody: 20_000 };

const { model, rows, assertAgreed } = await trained('table');
const server = await startServer(model, SETTINGS);
const whileLoading = await Promise.all([server.send('/health'), server.send('/ready'), server.ask(rows)]);
await server.ready();
const { predictions, warnings } = (await server.ask(rows)).body;

const headOf = (body: string) =>
  `POST /predict HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n`;

function rawConnection() {
  return connect(Number(new URL(server.url).port), '127.0.0.1');
}

/** A request that is accepted, and has yet to send its body. */
function begun(at: number) {
  const body = JSON.stringify({ rows: [rows[at]] });
  const socket = rawConnection();
  socket.write(`${headOf(body)}Connection: close\r\n\r\n`);
  async function finish() {
    socket.write(body);
    const answer = await text(socket);
    assertAlike(JSON.parse(answer.split('\r\n\r\n')[1]).predictions, [predictions[at]]);
  }
  return { socket, finish };
}

test('it is alive before it is ready, and listens on loopback', async () => {
  assert.equal(
    whileLoading.map(({ status, headers }) => [status, headers.get('retry-after')]),
    [
      [200, null],
      [503, '1'],
      [503, '1'],
    ],
  );
  assert.is((await server.send('/ready')).status, 200);
  assert.match(server.url, /^http:\/\/127\.0\.0\.1:\d+$/);
});

test('a request of several batches gets what predict and mode: test give', async () => {
  await assertAgreed(predictions);
  assert.match(warnings.join(), /^rows\[3\]\.age: .* missing value/);
  assert.equal((await server.ask([])).body, { predictions: [] });
});

test('a wrong request is told what is wrong', async () => {
  const chunked = (content: string) => server.post(new Blob([content]).stream(), { duplex: 'half' });
  const deep = `${'['.repeat(9000)}${']'.repeat(9000)}`;
  for (const [answer, status, message] of [
    [() => server.ask([rows[0], { ...rows[0], age: 'old' }]), 400, 'rows[1].age: "old"'],
    [() => server.post('{"rows": ['), 400, 'not valid JSON'],
    [() => server.post(''), 400, 'not valid JSON'],
    [() => server.post(Buffer.from('{"rows": ["\xff"]}', 'latin1')), 400, 'UTF-8'],
    [() => server.post('null'), 400, 'rows: must be a list'],
    [() => server.post(JSON.stringify(rows[0])), 400, 'rows: must be a list'],
    [
      () => server.post(JSON.stringify({ rows: [{ ...rows[0], taste: 0.5 }] }).replace('0.5', deep)),
      400,
      'rows[0].taste',
    ],
    [() => server.ask(Array(81).fill({})), 400, 'has 81 rows, and the limit is 80'],
    [() => server.post(' '.repeat(20_001)), 413, '20000 bytes'],
    [() => server.post(' '.repeat(3e6)), 413, '20000 bytes'],
    [() => chunked(' '.repeat(3e6)), 413, '20000 bytes'],
    [() => server.send('/predict', { method: 'POST', body: '{"rows": []}' }), 415, 'application/json'],
    [() => server.send('/predict'), 405, 'Use POST'],
    [() => server.send('/x%0A"y'), 404, 'POST /predict'],
  ] as const) {
    const { status: actual, body } = await answer();
    assert.is(actual, status, message);
    assert.match(body.error, message);
  }
  assert.is((await chunked('{"rows": []}'.padEnd(20_000))).status, 200);
});

test('under load with bad requests mixed in, every good one gets its own answer, in shared batches', async () => {
  const counts = () =>
    Promise.all(['sum', 'count'].map((part) => server.metric(`trainer_batch_rows_${part}`)));
  const [rowsBefore, batchesBefore] = await counts();
  async function client(first: number) {
    for (let turn = first; turn < first + 15; turn++) {
      const at = turn % rows.length;
      const bad = [{ age: 'old' }, { taste: [3e38, 0] }][turn % 5];
      const { status, body } = await server.ask([{ ...rows[at], ...bad }]);
      assert.is(status, bad ? 400 : 200);
      if (!bad) assertAlike(body.predictions, [predictions[at]]);
    }
  }
  await Promise.all(Array.from({ length: 20 }, (_, at) => client(7 * at)));
  const [rowsAfter, batchesAfter] = await counts();
  assert.is(rowsAfter - rowsBefore, 300);
  assert.ok(batchesAfter - batchesBefore < 300);
});

test('a full queue answers 503, and clients that leave give their places back', async () => {
  const held = Array.from({ length: SETTINGS.maxQueue }, (_, at) => begun(at));
  await server.untilQueued(held.length);
  const { status, headers } = await server.ask([rows[0]]);
  assert.equal([status, headers.get('retry-after')], [503, '1']);
  assert.is((await server.send('/health')).status, 200);
  for (const { socket } of held.splice(1)) socket.destroy();
  await server.untilQueued(1);
  assert.is(
    await server.metric('trainer_requests_total{route="/predict",status="499"}'),
    SETTINGS.maxQueue - 1,
  );
  await held[0].finish();

  const body = JSON.stringify({ rows });
  const pipelined = rawConnection();
  await once(pipelined.end(`${headOf(body)}\r\n${body}`.repeat(5)).resume(), 'close');
  await server.untilQueued(0);
});

test('no client can add a series to /metrics', async () => {
  const { body } = await server.send('/metrics');
  const routes = new Set([...body.matchAll(/route="(.*?)",/g)].map(([, route]) => route));
  assert.equal([...routes].sort(), ['/health', '/metrics', '/predict', '/ready', 'other']);
});

test('a taken port is a clear error', async () => {
  const { port } = new URL(server.url);
  const error = await failureOf(startServer(model, { port: Number(port) }));
  assert.match(error.message, `Cannot listen on 127.0.0.1, port ${port}: the port is taken`);
});

test('a drain under load answers every accepted request, and turns the rest away', async () => {
  const slow = begun(5);
  await server.untilQueued(1);
  let answered = 0;
  let drained: Promise<void>;
  async function client() {
    for (;;) {
      const { status, body } = await server.ask(rows);
      if (status !== 200) return body.error;
      assertAlike(body.predictions, predictions);
      if (++answered === 10) drained = server.drain();
    }
  }
  assert.equal(
    await Promise.all(Array.from({ length: 8 }, client)),
    Array(8).fill('The server is shutting down.'),
  );
  assert.ok(answered > 10);
  assert.equal((await server.send('/ready')).body, { status: 'draining' });
  await slow.finish();
  await drained;
  assert.is((await once(rawConnection(), 'error'))[0].code, 'ECONNREFUSED');
  assert.equal(
    server.notices.filter((notice) => notice.includes('failed')),
    [],
  );
});

// A failed test ends the suite before the drain.
test.after(() => server.drain());

test.run();

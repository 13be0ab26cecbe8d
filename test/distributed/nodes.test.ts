import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/common/errors.ts';
import type { Cluster } from '../../src/distributed/cluster.ts';
import { arrive } from '../../src/distributed/rendezvous/arrival.ts';
import { KEYS } from '../../src/distributed/rendezvous/keys.ts';
import { portVenue } from '../../src/distributed/rendezvous/venue.ts';
import { freePort, rejection, type SampleJob, startSample, until } from './support.ts';

async function clusterOf(nodes: number, shared: Partial<Cluster> = {}) {
  const masterPort = await freePort();
  const start = (nodeRank: number, job: SampleJob = {}, changes: Partial<Cluster> = {}) =>
    startSample(job, { workers: 1, nodes, nodeRank, masterPort, ...shared, ...changes });
  return { masterPort, start };
}

async function sendAsStranger(port: number, text: string): Promise<string> {
  let heard = '';
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.on('data', (data) => {
    heard += data;
  });
  socket.write(text);
  await new Promise((resolve) => socket.on('close', resolve));
  return heard;
}

test.after.each(() => {
  delete process.env.TRAINER_TOKEN;
});

test('nodes may start in any order, and say whom they wait for', async () => {
  const { start } = await clusterOf(2, { workers: 2, backend: 'gloo' });
  const second = start(1);
  await until(() => second.notices.length > 0, 'a notice');
  assert.match(second.notices[0], /^Waiting for node 0 at 127\.0\.0\.1:\d+ \(ECONNREFUSED\)/);
  assert.equal(await Promise.all([start(0).result, second.result]), [
    { rank: 0, localRank: 0, size: 4, transport: 'Gloo', sum: 10 },
    { rank: 2, localRank: 0, size: 4, transport: 'Gloo', sum: 10 },
  ]);
});

test('a time-out names the missing nodes on every node that came', async () => {
  const { start } = await clusterOf(4);
  const runs = [start(0, {}, { joinTimeout: 1.5 }), start(2)];
  for (const run of runs) assert.match((await rejection(run.result)).message, 'for nodes 1 and 3 to join');
});

test("a lost node's replacement that comes before the loss is dealt with waits for the next meeting", async () => {
  const venue = portVenue('127.0.0.1', await freePort());
  const notices: string[] = [];
  const terms = { noun: 'node', count: 2, venue, agreement: {}, timeout: 20 };
  const come = (index: number) => arrive({ ...terms, index, onNotice: (text) => notices.push(text) });
  const [first, lost] = await Promise.all([come(0), come(1)]);
  lost.store.close();
  await first.store.wait([KEYS.alarm], 20);
  const replacement = come(1);
  await Promise.race([replacement, until(() => notices.length > 0, 'a notice')]);
  assert.match(notices[0], 'Waiting for node 0');

  first.store.close();
  await first.host.close();
  const again = await Promise.all([come(0), replacement]);
  assert.is(again[1].roster.length, 2);
  for (const { store } of again) store.close();
  await again[0].host.close();
});

test('every node learns the cause of a failure, and they can meet again at once', async () => {
  const { start } = await clusterOf(2);
  const failThenWork = async (node: number) => {
    const { message } = await rejection(start(node, { fault: { rank: 1, kind: 'kill' } }).result);
    return { message, sum: (await start(node).result).sum };
  };
  const [first, second] = await Promise.all([0, 1].map(failThenWork));
  assert.match(first.message, /^The run failed on node 1 \(.+\): rank 1 was killed by SIGKILL/);
  assert.match(second.message, /^rank 1 was killed by SIGKILL/);
  assert.equal([first.sum, second.sum], [3, 3]);
});

test('outsiders are refused by name on both sides, and the run goes on', async () => {
  process.env.TRAINER_TOKEN = 'open sesame';
  const { start, masterPort } = await clusterOf(2);
  const runs = [0, 1].map((node) => start(node, { loops: true }));
  await until(() => runs.every((run) => run.messages.length > 0), 'the workers');

  const refusals: [number, Partial<Cluster>, string][] = [
    [1, { agreement: { 'recipe fingerprint': 'bbbb' } }, 'in recipe fingerprint (bbbb, not aaaa)'],
    [1, { workers: 2, nodes: 3 }, 'strategy.workers (2, not 1) and number of nodes (3, not 2)'],
    [1, {}, 'node 1 has already joined'],
    [0, {}, 'node 0 has already joined'],
  ];
  for (const [node, changes, reason] of refusals) {
    const error = await rejection(start(node, {}, changes).result);
    assert.instance(error, InputError);
    assert.match(error.message, reason);
    assert.match(runs[0].notices.at(-1) ?? '', reason);
  }

  const hello = {
    protocol: 'trainer-rendezvous-1',
    challenge: '',
    index: 1,
    hasToken: true,
    host: '\x1b[2J',
  };
  const strangers = [
    ['GET / HTTP/1.1\r\n\r\n', /^Refused a stranger at 127\.0\.0\.1: it does not speak/],
    ['x'.repeat(20_000), /a message of over \d+ bytes/],
    [`${JSON.stringify(hello)}\n`, /^Refused node 1 from \\u001b\[2J .*TRAINER_TOKEN is not node 0's/],
  ] as const;
  for (const [text, notice] of strangers) {
    assert.not.match(await sendAsStranger(masterPort, text), /sesame|aaaa/);
    assert.match(runs[0].notices.at(-1) ?? '', notice);
  }

  runs[1].stop();
  for (const run of runs) assert.is((await run.result).sum, 3);
});

test('a node leaves a master that cannot prove the token, having never sent it', async () => {
  process.env.TRAINER_TOKEN = 'open sesame';
  const { start, masterPort } = await clusterOf(2);
  let heard = '';
  const impostor = createServer((socket) => {
    socket.write('{"protocol":"trainer-rendezvous-1","challenge":"a"}\n');
    socket.once('data', (data) => {
      heard += data;
      socket.end(`${JSON.stringify({ proof: JSON.parse(heard).proof })}\n`);
    });
  });
  await once(impostor.listen(masterPort, '127.0.0.1'), 'listening');
  assert.match((await rejection(start(1).result)).message, 'could not prove');
  assert.not.match(heard, 'sesame');
  impostor.close();
});

test('a port that another program holds is named', async () => {
  const { start, masterPort } = await clusterOf(2);
  const other = createServer((socket) => socket.end('220 ready\r\n'));
  await once(other.listen(masterPort, '127.0.0.1'), 'listening');
  assert.match((await rejection(start(0).result)).message, /^Another program is at .*master_port/);
  other.close();
});

test('the store sets, gets, adds and waits', async () => {
  const venue = portVenue('127.0.0.1', await freePort());
  const terms = { noun: 'node', count: 2, agreement: {}, venue, timeout: 60, onNotice() {} } as const;
  const [first, second] = await Promise.all([0, 1].map((index) => arrive({ ...terms, index })));
  assert.is(await second.store.get('__proto__'), undefined);
  const waiting = second.store.wait(['__proto__'], 60);
  await first.store.set('__proto__', 'é\n'.repeat(50_000));
  assert.equal(await waiting, []);
  assert.is(await second.store.get('__proto__'), 'é\n'.repeat(50_000));
  assert.equal([await first.store.add('sum', 2), await second.store.add('sum', 3)], [2, 5]);
  assert.equal(await second.store.wait(['sum', 'never'], 0.01), ['never']);
  for (const { store } of [first, second]) store.close();
  await first.host?.close();
  assert.match((await rejection(second.store.get('sum'))).message, 'was lost');
});

test.run();

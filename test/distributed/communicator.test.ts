import { fork } from 'node:child_process';
import { type EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { createThreadSeats } from '../../src/distributed/shared-memory/threads.ts';
import { compile } from '../support/compile.ts';
import type { Order, Report } from './communicator-rank.ts';
import { NO_COMPILER } from './support.ts';

const RANK_FILE = await compile(join(import.meta.dirname, 'communicator-rank.ts'));

interface Rank {
  events: EventEmitter;
  send(message: Order | string[] | false): void;
  exitCode: Promise<unknown>;
}

function startRank(transport: Order['transport']): Rank {
  const exitOf = async (events: EventEmitter) => (await once(events, 'exit'))[0];
  if (transport.startsWith('threads')) {
    const env = { ...process.env, ...(transport !== 'threads' && NO_COMPILER) };
    const thread = new Worker(RANK_FILE, { execArgv: [], env });
    return { events: thread, send: (message) => thread.postMessage(message), exitCode: exitOf(thread) };
  }
  const child = fork(RANK_FILE, { execArgv: [], serialization: 'advanced' });
  return { events: child, send: (message) => child.send(message as Order), exitCode: exitOf(child) };
}

for (const transport of ['threads', 'threads without a compiler', 'processes', 'gloo', 'sockets'] as const) {
  const test = suite(transport);
  let ranks: Rank[] = [];

  /** Each rank's outcome. Unless a test sets it, the time-out is too long to be what ends a wait. */
  async function run(scenario: Order['scenario'], changes: Partial<Order> = {}): Promise<string[]> {
    const order = { transport, scenario, size: 3, timeout: 60, ...changes };
    const members = ranks.slice(0, order.size);
    const threads = transport.startsWith('threads') ? createThreadSeats(order.size) : undefined;
    let offers: string[] = [];
    const outcomeOf = ({ events, send, exitCode }: Rank, rank: number) =>
      new Promise<string>((resolve) => {
        exitCode.then(() => {
          threads?.abort(rank);
          resolve('died');
        });
        events.removeAllListeners('message').on('message', (report: Report) => {
          if ('outcome' in report) return resolve(report.outcome);
          offers[rank] = report.offer;
          if (Object.keys(offers).length < order.size) return;
          for (const member of members) member.send(offers);
          offers = [];
        });
        send({ ...order, rank, ...(threads && { seat: threads.seats[rank] }) });
      });
    return Promise.all(members.map(outcomeOf));
  }

  test.before(() => {
    ranks = [0, 1, 2].map(() => startRank(transport));
  });

  for (const size of [2, 3]) {
    test(`${size} ranks sum and move every type and length, inside the view only`, async () => {
      assert.equal(await run('collectives', { size }), Array(size).fill('ok'));
    });
  }

  test('sums go in rank order and are rounded once', async () => {
    assert.equal(await run('rounding'), ['ok', 'ok', 'ok']);
  });

  test('groups nest, overlap and close with their parent', async () => {
    assert.equal(await run('groups'), ['ok', 'ok', 'ok']);
  });

  test('calls that do not match fail on every rank', async () => {
    const outcomes = await run('mismatch');
    for (const outcome of outcomes) assert.match(outcome, /^PeerError/);
    assert.match(outcomes.join(), /began an all-reduce of \d+ bytes, and ranks? [\d, ]+ something else/);
  });

  test('a time-out in a sub-group names the world rank', async () => {
    const outcomes = await run('absence', { timeout: 0.5 });
    assert.equal(outcomes, ['ok', 'PeerError: Rank 1 waited 0.5 s for rank 2 in an all-gather.', 'ok']);
  });

  test('a rank that closes is noticed', async () => {
    for (const outcome of (await run('closing')).slice(0, 2)) {
      assert.match(outcome, /^PeerError: Rank \d lost ranks? (\d, )?2 in a barrier/);
    }
  });

  if (transport === 'processes') {
    test('if one rank cannot attach, all are told the same', async () => {
      const outcomes = await run('rounding', { mishap: 'another container' });
      assert.match(outcomes[0] ?? '', /^NotSharedError: Rank 1 cannot share memory/);
      assert.is(new Set(outcomes).size, 1);
    });
  }

  if (transport === 'gloo' || transport === 'sockets') {
    test('what reaches a rank while its event loop still runs is kept for it', async () => {
      assert.equal(await run('rounding', { mishap: 'a slow rank' }), ['ok', 'ok', 'ok']);
    });

    test('strangers that call first change nothing', async () => {
      assert.equal(await run('rounding', { mishap: 'strangers' }), ['ok', 'ok', 'ok']);
    });
  }

  test('a death is noticed, and the others end cleanly', async () => {
    const outcomes = await run('death');
    const survivors = ranks.slice(0, 2);
    for (const { send } of survivors) send(false);
    assert.equal(await Promise.all(survivors.map(({ exitCode }) => exitCode)), [0, 0]);
    for (const outcome of outcomes.slice(0, 2)) {
      assert.match(outcome, /^PeerError: Rank \d lost ranks? (\d, )?2 in an all-reduce/);
    }
  });

  test.run();
}

/** One thread that makes batches. A step never yields to the event loop, so replies are waited for in place. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { messageOf, RunError } from '../../common/errors.ts';
import { packageRoot } from '../../common/version.ts';
import type { Batch, Draw, Portable } from '../dataset.ts';

/** A thread that has died cannot say so to one that is blocked. */
const PATIENCE_MS = 10_000;

export interface BatchRequest {
  rows: Uint32Array;
  draw?: Draw;
}

export interface Order extends BatchRequest {
  id: number;
}

export interface Reply {
  id: number;
  batch: Batch | undefined;
}

export interface ThreadSetup extends Pick<Portable, 'module' | 'source'> {
  port: MessagePort;
  /** Counts one when the thread is ready, and one for each reply. */
  signals: Int32Array;
}

const LOADING = { mostMs: 3000, pollMs: 5 };

export class BatchMaker {
  readonly #signals = new Int32Array(new SharedArrayBuffer(4));
  readonly #port: MessagePort;
  readonly #thread: Worker;
  #orders = 0;
  #error: unknown;

  constructor({ module, source }: Portable) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    this.#thread = new Worker(join(packageRoot, 'dist/data/prefetch/batch-thread.js'), {
      workerData: { module, source, port: port2, signals: this.#signals } satisfies ThreadSetup,
      transferList: [port2],
      execArgv: [],
    });
    this.#thread.on('error', (error) => {
      this.#error = error;
    });
  }

  get isReady(): boolean {
    return Atomics.load(this.#signals, 0) > 0;
  }

  throwIfFailed(): void {
    if (this.#error === undefined) return;
    throw new RunError(
      `A thread that reads ahead failed (${messageOf(this.#error)}). Set data.prefetch_workers to 0 to do without.`,
    );
  }

  /** Gives the number to `collect` it by. Batches are collected in the order they were asked for. */
  order({ rows, draw }: BatchRequest): number {
    // A view would take all that it is a view of along.
    this.#port.postMessage({ id: ++this.#orders, rows: rows.slice(), draw } satisfies Order);
    return this.#orders;
  }

  /** Undefined if the thread could not make it. */
  collect(id: number): Batch | undefined {
    for (;;) {
      const seen = Atomics.load(this.#signals, 0);
      const reply: Reply | undefined = receiveMessageOnPort(this.#port)?.message;
      if (reply?.id === id) return reply.batch;
      if (!reply && Atomics.wait(this.#signals, 0, seen, PATIENCE_MS) === 'timed-out') return undefined;
    }
  }

  async close(): Promise<void> {
    // V8 can abort the whole process if a thread is terminated while it evaluates its modules.
    const deadline = performance.now() + LOADING.mostMs;
    while (!this.isReady && this.#error === undefined && performance.now() < deadline)
      await sleep(LOADING.pollMs);
    this.#port.close();
    await this.#thread.terminate();
  }
}

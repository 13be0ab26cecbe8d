/** The HTTP thread's end of the model's thread. */
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf, RunError } from '../../common/errors.ts';
import { packageRoot } from '../../common/version.ts';
import { errorOf, type Failure } from '../../distributed/failure.ts';
import type { RunEvent, RunListener } from '../events.ts';
import type { ServeSettings } from './settings.ts';

export interface ModelSetup {
  folder: string;
  settings: ServeSettings;
}

/** With no body, it cancels the request. */
export interface ToModel {
  id: number;
  body?: Uint8Array;
}

export type Reply = { type: 'answered'; json: string } | { type: 'failed'; failure: Failure };

export type FromModel =
  | (Reply & { id: number })
  | { type: 'event'; event: RunEvent }
  | { type: 'ready' }
  | { type: 'computed'; rows: number; seconds: number }
  | { type: 'ended'; failure: Failure };

export interface ModelWatcher {
  listener: RunListener;
  ready(): void;
  computed(rows: number, seconds: number): void;
  /** The model could not be loaded, or its thread has died. */
  ended(error: Error): void;
}

export class ModelThread {
  private readonly thread: Worker;
  private readonly watcher: ModelWatcher;
  private readonly waiting = new Map<number, (reply: Reply | undefined) => void>();
  private lastId = 0;
  private hasEnded = false;

  constructor(setup: ModelSetup, watcher: ModelWatcher) {
    this.watcher = watcher;
    this.thread = new Worker(join(packageRoot, 'dist/run/serve/model-entry.js'), {
      workerData: setup,
      execArgv: [],
    })
      .on('message', (message: FromModel) => this.receive(message))
      .on('error', (error) => this.end(new RunError(`The model's thread failed: ${messageOf(error)}`)))
      .on('exit', (status) => this.end(new RunError(`The model's thread ended, with status ${status}.`)));
  }

  /** Undefined if `gone` is aborted, or the thread ends, before there is a reply. */
  ask(body: Uint8Array, gone: AbortSignal): Promise<Reply | undefined> {
    if (this.hasEnded || gone.aborted) return Promise.resolve(undefined);
    const id = ++this.lastId;
    this.thread.postMessage({ id, body } satisfies ToModel);
    gone.addEventListener('abort', () => {
      this.thread.postMessage({ id } satisfies ToModel);
      this.settle(id, undefined);
    });
    return new Promise((resolve) => this.waiting.set(id, resolve));
  }

  async close(): Promise<void> {
    this.hasEnded = true;
    await this.thread.terminate();
  }

  private receive(message: FromModel): void {
    if (message.type === 'event') this.watcher.listener(message.event);
    else if (message.type === 'ready') this.watcher.ready();
    else if (message.type === 'computed') this.watcher.computed(message.rows, message.seconds);
    else if (message.type === 'ended') this.end(errorOf(message.failure));
    else this.settle(message.id, message);
  }

  private settle(id: number, reply: Reply | undefined): void {
    this.waiting.get(id)?.(reply);
    this.waiting.delete(id);
  }

  private end(error: Error): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    for (const id of this.waiting.keys()) this.settle(id, undefined);
    this.watcher.ended(error);
  }
}

/** Starts one worker, as a thread or as a process. */
import { fork } from 'node:child_process';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../common/errors.ts';
import { describeDeath, type Failure, failureOf } from './failure.ts';
import type { Order, Report } from './orders.ts';

export interface Spawned {
  send(order: Order): void;
  kill(): void;
  /** Settles after the last report, with what to say if the worker was not meant to end. */
  ended: Promise<Failure>;
}

export type Spawn = (entry: string, rank: number, onReport: (report: Report) => void) => Spawned;

const MEMORY_HINT = 'Try a smaller train.micro_batch_size, fewer workers, or the sharded strategy.';

function death(rank: number, status: number | null, signal: string | null): Failure {
  return { kind: 'lost', rank, message: `rank ${rank} ${describeDeath(status, signal, MEMORY_HINT)}` };
}

export const spawnThread: Spawn = (entry, rank, onReport): Spawned => {
  const worker = new Worker(entry).on('message', onReport);
  let crash: Failure | undefined;
  worker.on('error', (error) => {
    crash =
      codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY'
        ? { kind: 'run', rank, message: `rank ${rank} ran out of memory. ${MEMORY_HINT}` }
        : failureOf(error, rank);
  });
  return {
    send: (order: Order): void => worker.postMessage(order),
    kill: (): void => void worker.terminate(),
    ended: new Promise((resolve) =>
      worker.on('exit', (status) => resolve(crash ?? death(rank, status, null))),
    ),
  };
};

export const spawnProcess: Spawn = (entry, rank, onReport): Spawned => {
  const child = fork(entry, { serialization: 'advanced', stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  child.on('message', onReport);
  return {
    // A send fails only when the worker has gone, and `ended` says why.
    send: (order: Order): void => void (child.connected && child.send(order, () => {})),
    kill: (): void => void child.kill('SIGKILL'),
    ended: new Promise((resolve) => {
      child.on('close', (status, signal) => resolve(death(rank, status, signal)));
      child.on('error', ({ message }) => {
        resolve({ kind: 'run', rank, message: `rank ${rank} could not start: ${message}` });
      });
    }),
  };
};

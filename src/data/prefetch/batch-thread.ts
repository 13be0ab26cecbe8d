/** The entry point of a thread that makes batches. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { workerData } from 'node:worker_threads';
import { packageRoot } from '../../common/version.ts';
import type { Batch, Dataset } from '../dataset.ts';
import type { Order, Reply, ThreadSetup } from './batch-maker.ts';

const { module, source, port, signals } = workerData as ThreadSetup;
const { openBatches } = await import(pathToFileURL(join(packageRoot, 'dist', module)).href);
const batchOf: Dataset['batch'] = await openBatches(source);

function signal(): void {
  Atomics.add(signals, 0, 1);
  Atomics.notify(signals, 0);
}

function make({ rows, draw }: Order): Batch | undefined {
  try {
    return batchOf(rows, draw);
  } catch {
    // The thread that asked then makes it, and meets the error at the step that it belongs to.
    return undefined;
  }
}

port.on('message', (order: Order) => {
  const made = make(order);
  // The dataset may reuse its arrays, so copies are handed over.
  const moved: ArrayBuffer[] = [];
  const copy = <Values extends Batch['inputs']['values']>(values: Values): Values => {
    const own = Uint8Array.prototype.slice.call(values);
    moved.push(own.buffer);
    return own as Values;
  };
  const batch = made && {
    inputs: { ...made.inputs, values: copy(made.inputs.values) },
    targets: copy(made.targets),
  };
  port.postMessage({ id: order.id, batch } satisfies Reply, moved);
  signal();
});
signal();

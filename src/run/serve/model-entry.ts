/** The model's thread. It parses, encodes and computes, so that the HTTP thread only moves bytes. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { failureOf } from '../../distributed/failure.ts';
import { openPredictor } from '../inference/predictor.ts';
import { Batcher } from './batcher.ts';
import type { FromModel, ModelSetup, ToModel } from './model-thread.ts';

const port = parentPort as MessagePort;
const { folder, settings } = workerData as ModelSetup;
const send = (message: FromModel): void => port.postMessage(message);

try {
  const predictor = await openPredictor(folder, (event) => send({ type: 'event', event }), settings);
  const batcher = new Batcher(predictor, settings, {
    answered: (id, answer) => send({ type: 'answered', id, json: JSON.stringify(answer) }),
    failed: (id, error) => send({ type: 'failed', id, failure: failureOf(error) }),
    computed: (rows, seconds) => send({ type: 'computed', rows, seconds }),
  });
  port.on('message', ({ id, body }: ToModel) => (body ? batcher.add(id, body) : batcher.cancel(id)));
  send({ type: 'ready' });
  await batcher.run();
} catch (error) {
  send({ type: 'ended', failure: failureOf(error) });
}

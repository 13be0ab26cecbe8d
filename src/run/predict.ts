import { rowsInOrder } from '../data/order.ts';
import { readPredictionInput } from '../data/prediction-input.ts';
import { tf } from '../engine/tfjs.ts';
import type { RunListener } from './events.ts';
import { microBatches } from './micro-batches.ts';
import { forward } from './network.ts';
import { openTrainedModel } from './trained-model.ts';

const BATCH_SIZE = 64;

/** Yields the predictions a batch at a time, in the input's order. */
export async function* predict(
  modelFolder: string,
  inputFile: string,
  listener: RunListener,
): AsyncGenerator<object[]> {
  const { network, preprocessing } = await openTrainedModel(modelFolder, listener);
  try {
    const input = await readPredictionInput(inputFile, preprocessing);
    for (const message of input.warnings) listener({ type: 'notice', level: 'warning', message });
    for (const { rows } of microBatches(rowsInOrder(input.size), BATCH_SIZE, network.world)) {
      const inputs = input.inputs(rows);
      let predictions: object[] = [];
      tf.tidy(() => {
        predictions = network.task.predictions(forward(network, inputs, 'fp32'), inputs.lengths);
      });
      const { files } = input;
      yield files ? predictions.map((row, at) => ({ file: files[rows[at]], ...row })) : predictions;
    }
  } finally {
    network.strategy.dispose();
  }
}

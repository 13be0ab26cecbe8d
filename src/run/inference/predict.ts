import { InputError } from '../../common/errors.ts';
import type { Inputs } from '../../data/dataset.ts';
import { rowsInOrder } from '../../data/order.ts';
import { readPredictionInput } from '../../data/prediction-input.ts';
import { tf } from '../../engine/tfjs.ts';
import type { RunListener } from '../events.ts';
import { microBatches } from '../micro-batches.ts';
import { forward, type Network } from '../network.ts';
import { type OpenOptions, openTrainedModel, type TrainedModel } from './trained-model.ts';

export type Prediction = Record<string, unknown>;

export const BATCH_SIZE = 64;
/** A language model scores every token at every place: 256 MiB of those. */
const MOST_SCORES = 2 ** 26;

export async function openForPrediction(
  folder: string,
  listener: RunListener,
  options: OpenOptions,
): Promise<TrainedModel> {
  const model = await openTrainedModel(folder, listener, options);
  if (model.preprocessing.target.kind !== 'none') return model;
  model.network.strategy.dispose();
  throw new InputError(`${folder}: is a gan, which makes images and predicts nothing. Use trainer generate.`);
}

/** The most rows whose output is of a reasonable size. */
export function rowsInOnePass({ network, preprocessing: { input, target } }: TrainedModel): number {
  const places = target.kind === 'next-token' && input.kind === 'text' ? input.maxLength : 1;
  return Math.ceil(MOST_SCORES / (places * network.task.outputs));
}

export function predictBatch(network: Network, inputs: Inputs): Prediction[] {
  let predictions: object[] = [];
  tf.tidy(() => {
    predictions = network.task.predictions(forward(network, inputs, 'fp32'), inputs.lengths);
  });
  network.engine.trim();
  return predictions as Prediction[];
}

/** Among scores that are not finite the first class wins, which would pass for an answer. */
export function isSound(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  return typeof value !== 'object' || value === null || Object.values(value).every(isSound);
}

export function notFinite(place: string): InputError {
  return new InputError(
    `${place}: the model's output is not finite. Look for a number far outside the training data's range.`,
  );
}

/** Yields the predictions a batch at a time, in the input's order. */
export async function* predict(
  modelFolder: string,
  inputFile: string,
  listener: RunListener,
  options: OpenOptions = {},
): AsyncGenerator<Prediction[]> {
  const model = await openForPrediction(modelFolder, listener, options);
  const { network, preprocessing } = model;
  try {
    const input = await readPredictionInput(inputFile, preprocessing);
    for (const message of input.warnings) listener({ type: 'notice', level: 'warning', message });
    const most = Math.min(BATCH_SIZE, rowsInOnePass(model));
    for (const { rows } of microBatches(rowsInOrder(input.size), most, network.world)) {
      const predictions = predictBatch(network, input.inputs(rows));
      const { files } = input;
      const unsound = rows.find((_, at) => !isSound(predictions[at]));
      if (unsound !== undefined)
        throw notFinite(files?.[unsound] ?? input.originOf?.(unsound) ?? `${inputFile}, row ${unsound + 1}`);
      yield files ? predictions.map((row, at) => ({ file: files[rows[at]], ...row })) : predictions;
    }
  } finally {
    network.strategy.dispose();
  }
}

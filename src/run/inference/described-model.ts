import type { ModelDescription } from '../../checkpoint/model-folder.ts';
import { InputError } from '../../common/errors.ts';
import type { TensorSource } from '../../common/tensor-slice.ts';
import { specsOf } from '../../data/preprocessing.ts';
import { alone } from '../../distributed/communicator.ts';
import type { Engine } from '../../engine/engine.ts';
import { buildModel } from '../../models/index.ts';
import { Single } from '../../strategies/single.ts';
import { buildTask } from '../../tasks/index.ts';
import type { Network } from '../network.ts';
import { requireFit } from '../weights/weight-match.ts';

type Described = Pick<Network, 'model' | 'task'>;

/** What a model folder describes, checked against its weights before a damaged description can ask for memory. */
export function buildDescribed(
  description: ModelDescription,
  weights: TensorSource,
  folder: string,
): Described {
  const { preprocessing } = description;
  const task = buildTask(preprocessing, description.task);
  const model = buildModel(description.model, {
    ...specsOf(preprocessing),
    outputs: task.outputs,
    errorAt: (keyPath, message) => new InputError(`${folder}: ${keyPath} in model.json: ${message}`),
  });
  requireFit(model, weights.shapes, folder);
  return { model, task };
}

/** Gives it memory, for one worker to use in fp32. */
export function holdWhole(engine: Engine, { model, task }: Described): Network {
  const strategy = new Single({ engine, model, world: alone, storageOf: () => ({ weights: 'fp32' }) });
  return { engine, model, task, strategy, world: alone };
}

import type { ModelDescription } from '../../checkpoint/model-folder.ts';
import { InputError } from '../../common/errors.ts';
import { specsOf } from '../../data/preprocessing.ts';
import { buildModel } from '../../models/index.ts';
import { buildTask } from '../../tasks/index.ts';
import type { Network } from '../network.ts';

/** What a model folder describes, before any of it has memory. */
export function buildDescribed(
  description: ModelDescription,
  folder: string,
): Pick<Network, 'model' | 'task'> {
  const { preprocessing } = description;
  const task = buildTask(preprocessing, description.task);
  const model = buildModel(description.model, {
    ...specsOf(preprocessing),
    outputs: task.outputs,
    errorAt: (keyPath, message) => new InputError(`${folder}: ${keyPath} in model.json: ${message}`),
  });
  return { model, task };
}

import { type Fault, quote } from '../diagnostic.ts';
import { validationMetrics } from '../metrics.ts';
import type { Recipe } from '../recipe.ts';
import type { Place } from '../yaml/source.ts';

/** What keeps a sound recipe from being a trial. `locate` finds a key in the trial's recipe or in `sweep`. */
export function trialFaults(recipe: Recipe, metric: string, locate: (keyPath: string) => Place): Fault[] {
  const { mode, data, task, strategy, checkpoint } = recipe;
  const faults: Fault[] = [];
  const refuse = (keyPath: string, message: string): void => {
    faults.push({ place: locate(keyPath), message, cause: 'conflict' });
  };
  const metrics = validationMetrics(task);
  if (data.validation === undefined) {
    refuse('sweep.metric', 'A sweep ranks by the validation split. Add one, such as data.validation: 0.1.');
  } else if (!metrics.includes(metric)) {
    refuse(
      'sweep.metric',
      `A sweep of the ${task.type} task cannot rank by ${quote(metric)}. Choose from ${metrics.join(', ')}.`,
    );
  }
  if (mode !== 'train') refuse('mode', 'A sweep trains its trials, so mode must be train.');
  if (checkpoint.resume !== 'auto') {
    refuse(
      'checkpoint.resume',
      'Each trial continues from its own checkpoints, so checkpoint.resume must be auto. To start from given weights, set model.weights.',
    );
  }
  if ('nodes' in strategy && (strategy.nodes ?? 1) > 1)
    refuse('strategy.nodes', "A sweep's trials run on one host, so strategy.nodes must be 1.");
  return faults;
}

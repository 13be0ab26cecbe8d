/** Which of a run's weights are pruned. */
import type { BuiltModel } from '../../models/index.ts';
import { parametersOf } from '../../nn/module.ts';
import type { Parameter } from '../../nn/parameter.ts';
import { selectParameters } from '../../nn/select.ts';
import { Pruner } from '../../optim/pruning.ts';
import type { WeightAverage } from '../../optim/weight-average.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { KeyError } from '../job.ts';
import type { Session } from '../session.ts';
import { planStorage } from '../weights/storage-plan.ts';

const MATCH_KEY = 'train.pruning.match';

/** In the model's order. Refuses a choice that leaves nothing to prune. */
export function prunedParameters(recipe: Recipe, model: BuiltModel): Parameter[] {
  const { pruning } = recipe.train;
  if (!pruning || recipe.mode === 'test') return [];
  const storageOf = planStorage(recipe, model);
  const named =
    pruning.match &&
    selectParameters(
      model,
      pruning.match,
      (place, message) => new KeyError(`${MATCH_KEY}.${place}`, message),
    );
  const chosen = parametersOf(model).filter(
    (parameter) =>
      parameter.shape.length > 1 && storageOf(parameter).gradient && (named?.has(parameter) ?? true),
  );
  if (chosen.length > 0) return chosen;
  throw new KeyError(
    named ? MATCH_KEY : 'train.pruning',
    'There is nothing to prune: biases, norms and frozen weights are left alone. Choose weights that train.',
  );
}

export function prunerFor(
  { recipe, network, length, listener }: Session,
  average?: WeightAverage,
): Pruner | undefined {
  const { pruning } = recipe.train;
  const parameters = prunedParameters(recipe, network.model);
  const warn = (message: string): void => listener({ type: 'notice', level: 'warning', message });
  return (
    pruning && new Pruner(pruning, { ...network, average, parameters, totalSteps: length.totalSteps, warn })
  );
}

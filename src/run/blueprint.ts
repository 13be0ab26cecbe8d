/** What a recipe and its data decide, before any of it has memory. */
import type { LoadedData } from '../data/load.ts';
import { type BuiltModel, buildModel } from '../models/index.ts';
import type { Storage } from '../nn/flat-unit.ts';
import type { Parameter } from '../nn/parameter.ts';
import type { Treatment } from '../optim/groups.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { buildTask } from '../tasks/index.ts';
import type { Task } from '../tasks/task.ts';
import { KeyError } from './job.ts';
import { type RunLength, runLength } from './run-length.ts';
import { checkTaskFits } from './task-fit.ts';
import { treatmentsOf } from './training/objective.ts';
import { prunedParameters } from './training/pruning-plan.ts';
import { planStorage } from './weights/storage-plan.ts';

export interface Blueprint {
  recipe: Recipe;
  data: LoadedData;
  length: RunLength;
  task: Task;
  model: BuiltModel;
  storageOf(parameter: Parameter): Storage;
  treatmentOf(parameter: Parameter): Treatment;
}

export function drawBlueprint(recipe: Recipe, data: LoadedData): Blueprint {
  const length = runLength(recipe, data.train.size, data.train.lengthOf);
  checkTaskFits(recipe, data.preprocessing.target);
  const task = buildTask(data.preprocessing, recipe.task, data.train);
  const errorAt = (keyPath: string, message: string): Error => new KeyError(keyPath, message);
  const model = buildModel(recipe.model, {
    input: data.input,
    outputs: task.outputs,
    target: data.target,
    seed: recipe.seed,
    errorAt,
  });
  const storageOf = planStorage(recipe, model);
  // Refuses patterns that match nothing, before the run's folder is touched.
  prunedParameters(recipe, model);
  const treatmentOf = treatmentsOf(recipe, model, errorAt);
  return { recipe, data, length, task, model, storageOf, treatmentOf };
}

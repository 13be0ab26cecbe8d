/** Builds what a recipe describes. */

import type { LoadedData } from '../data/load.ts';
import type { Communicator } from '../distributed/communicator.ts';
import { coresFor } from '../distributed/cores.ts';
import { type EngineChoice, startEngine } from '../engine/choose.ts';
import { buildModel } from '../models/index.ts';
import { parametersOf } from '../nn/module.ts';
import type { Parameter } from '../nn/parameter.ts';
import { planTreatments, type Treatment } from '../optim/groups.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { firstVectorBatchNorm } from '../recipe/rules/model.ts';
import { buildStrategy } from '../strategies/index.ts';
import { buildTask } from '../tasks/index.ts';
import type { RunListener } from './events.ts';
import type { RunFolder } from './folder/open.ts';
import { type Job, KeyError } from './job.ts';
import type { Network } from './network.ts';
import { PhaseClock, timedGroup } from './phase-clock.ts';
import { type RunLength, runLength } from './run-length.ts';
import { checkTaskFits } from './task-fit.ts';
import { checkFirstWeights } from './weights/first-weights.ts';
import { checkNamedCheckpoint, loadDataForWeights } from './weights/starting-point.ts';
import { planStorage } from './weights/storage-plan.ts';
import { chooseEngineFor } from './workers/engine-choice.ts';

export interface Session {
  recipe: Recipe;
  folder: RunFolder;
  data: LoadedData;
  length: RunLength;
  network: Network;
  engineChoice: EngineChoice;
  treatmentOf(parameter: Parameter): Treatment;
  clock: PhaseClock;
  listener: RunListener;
}

/** Everything that can be checked before the run's folder is touched. */
export async function prepare(
  { recipe }: Job,
  workers: Communicator,
  listener: RunListener,
): Promise<Omit<Session, 'folder'>> {
  const clock = new PhaseClock();
  const world = timedGroup(workers, clock);
  if (
    firstVectorBatchNorm(recipe.model) >= 0 &&
    !recipe.strategy.sync_batch_norm &&
    recipe.train.batch_size < 2 * world.size
  ) {
    throw new KeyError(
      'strategy',
      'A worker would have a single row, which batch norm erases. Set strategy.sync_batch_norm, or use larger batches.',
    );
  }
  const cores = coresFor(world);
  const data = await loadDataForWeights(recipe);
  for (const message of data.warnings) listener({ type: 'notice', level: 'warning', message });
  const length = runLength(recipe, data.train.size, data.train.lengthOf);
  checkTaskFits(recipe, data.target);
  const task = buildTask(data.preprocessing, recipe.task, data.train);
  const errorAt = (keyPath: string, message: string): Error => new KeyError(keyPath, message);
  const model = buildModel(recipe.model, {
    input: data.input,
    outputs: task.outputs,
    target: data.target,
    errorAt,
  });
  const storageOf = planStorage(recipe, model);
  const treatmentOf = planTreatments(recipe.optimizer, model, errorAt);
  const trained = parametersOf(model).filter((parameter) => storageOf(parameter).gradient);
  for (const message of checkFirstWeights(recipe, model))
    listener({ type: 'notice', level: 'info', message });
  checkNamedCheckpoint(recipe, model, trained, length.totalSteps);
  const engineChoice = await chooseEngineFor(recipe, workers, listener);
  const engine = await startEngine(engineChoice, recipe.threads === 'auto' ? cores : recipe.threads);
  const strategy = buildStrategy(recipe.strategy, { engine, model, world, storageOf });
  return {
    recipe,
    data,
    length,
    network: { engine, model, task, strategy, world },
    engineChoice,
    treatmentOf,
    clock,
    listener,
  };
}

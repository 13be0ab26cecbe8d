/** Builds what a recipe describes. */
import type { Communicator } from '../distributed/communicator.ts';
import { coresFor } from '../distributed/cores.ts';
import { startEngine } from '../engine/choose.ts';
import { parametersOf } from '../nn/module.ts';
import { firstVectorBatchNorm } from '../recipe/rules/model.ts';
import { buildStrategy } from '../strategies/index.ts';
import { drawBlueprint } from './blueprint.ts';
import type { RunListener } from './events.ts';
import { type Job, KeyError } from './job.ts';
import { PhaseClock, timedGroup } from './phase-clock.ts';
import { requireMemory } from './plan/require-memory.ts';
import type { Session } from './session.ts';
import { checkFirstWeights } from './weights/first-weights.ts';
import { checkNamedCheckpoint, loadDataForWeights } from './weights/starting-point.ts';
import { chooseEngineFor } from './workers/engine-choice.ts';

const SILENT_READING_MS = 5000;

/** Everything that can be checked before the run's folder is touched. */
export async function prepare(
  { recipe }: Job,
  workers: Communicator,
  listener: RunListener,
): Promise<Omit<Session, 'folder'>> {
  const clock = new PhaseClock();
  const world = timedGroup(workers, clock);
  if (
    firstVectorBatchNorm(recipe.model) &&
    !recipe.strategy.sync_batch_norm &&
    recipe.train.batch_size < 2 * world.size
  ) {
    throw new KeyError(
      'strategy',
      'A worker would have a single row, which batch norm erases. Set strategy.sync_batch_norm, or use larger batches.',
    );
  }
  const cores = coresFor(world);
  const slow = setTimeout(() => listener({ type: 'busy', doing: 'reading the data' }), SILENT_READING_MS);
  const data = await loadDataForWeights(recipe).finally(() => clearTimeout(slow));
  for (const message of data.warnings) listener({ type: 'notice', level: 'warning', message });
  const blueprint = drawBlueprint(recipe, data);
  const { length, task, model, storageOf, treatmentOf } = blueprint;
  const trained = parametersOf(model).filter((parameter) => storageOf(parameter).gradient);
  for (const message of checkFirstWeights(recipe, model))
    listener({ type: 'notice', level: 'info', message });
  checkNamedCheckpoint(recipe, model, trained, length.totalSteps);
  const engineChoice = await chooseEngineFor(recipe, workers, listener);
  const memory = await requireMemory(blueprint, workers, engineChoice);
  for (const message of memory.warnings) listener({ type: 'notice', level: 'warning', message });
  const threads = recipe.threads === 'auto' ? cores : recipe.threads;
  const engine = await startEngine(engineChoice, threads);
  // The other cores have nothing to do until the first step.
  if (threads > 1) engine.prepare?.(memory.bytes);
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

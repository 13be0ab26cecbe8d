/** Starts a recipe's workers: in this process, in threads, in processes of ours, or as one rank of a launcher's. */
import { messageOf } from '../common/errors.ts';
import { alone, type Communicator } from '../distributed/communicator.ts';
import { externalWorldSize } from '../distributed/placement.ts';
import { loadPluginsOf } from '../plugins/load.ts';
import type { LoadedRecipe } from '../recipe/load.ts';
import type { RunListener, RunSummary } from './events.ts';
import { type Job, keyPathOf } from './job.ts';
import { secondsNow } from './training/cadence.ts';
import type { Limits } from './training/stopping.ts';

export interface RunOptions extends Limits {
  fresh: boolean;
  profile?: boolean;
  listener: RunListener;
}

/** The engine loads only in a process that computes. */
async function runHere(job: Job, world: Communicator, { signal, listener }: RunOptions): Promise<RunSummary> {
  const { runRank } = await import('./rank.ts');
  const { inTurn } = await import('../engine/turns.ts');
  return inTurn(() => runRank(job, world, { signal, listener }));
}

async function dispatch(loaded: LoadedRecipe, options: RunOptions): Promise<RunSummary> {
  const { recipe, errorAt } = loaded;
  const { fresh, profile, stopAfter, listener } = options;
  const { strategy } = recipe;
  loadPluginsOf(recipe);
  const job = { recipe, fresh, profile, stopAfter };

  const launched = externalWorldSize(process.env);
  if (launched > 1 && (strategy.type === 'single' || strategy.type === 'dp')) {
    throw errorAt(
      'strategy',
      `A launcher started ${launched} processes, and ${strategy.type} uses one. Set strategy to ddp or sharded.`,
    );
  }
  if (strategy.type === 'single') return runHere(job, alone, options);

  const { planCluster } = await import('./workers/cluster.ts');
  const { cluster, launcher } = await planCluster(job, strategy);
  if (launcher) {
    const { claimGpu } = await import('../engine/tensorflow/gpu-share.ts');
    claimGpu(launcher.localRank);
    const { joinLaunched } = await import('../distributed/join.ts');
    const world = await joinLaunched(cluster, launcher, (message) =>
      listener({ type: 'notice', level: 'info', message }),
    );
    try {
      return await runHere(job, world, options);
    } finally {
      world.close();
    }
  }

  const { superviseWorkers } = await import('./workers/supervise.ts');
  return superviseWorkers(job, cluster, options);
}

export async function runRecipe(loaded: LoadedRecipe, options: RunOptions): Promise<RunSummary> {
  const began = secondsNow();
  try {
    return { ...(await dispatch(loaded, options)), seconds: secondsNow() - began };
  } catch (error) {
    const keyPath = keyPathOf(error);
    throw keyPath === undefined ? error : loaded.errorAt(keyPath, messageOf(error));
  }
}

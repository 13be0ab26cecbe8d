/** Runs a job on this node's own workers, and keeps the run's status true when they cannot. */

import { join } from 'node:path';
import { ExpectedError, messageOf } from '../../common/errors.ts';
import { packageRoot } from '../../common/version.ts';
import type { Cluster } from '../../distributed/cluster.ts';
import { PeerError } from '../../distributed/communicator.ts';
import { WorkerLostError } from '../../distributed/failure.ts';
import { launch } from '../../distributed/launch.ts';
import { chooseEngine } from '../../engine/choose.ts';
import type { RunEvent, RunListener, RunSummary } from '../events.ts';
import { readStatus, writeStatus } from '../folder/contents.ts';
import { lockFolder } from '../folder/lock.ts';
import type { Job } from '../job.ts';
import { leaveReport } from '../report/write.ts';

/** Rank 0 may have been killed, or have known only that a peer was gone. */
function recordFailure(folder: string, step: number, error: unknown, listener: RunListener): void {
  try {
    const lock = lockFolder(folder);
    try {
      const status = readStatus(folder);
      if (status?.status !== 'running' && status?.status !== 'failed') return;
      writeStatus(folder, { ...status, status: 'failed', step, error: messageOf(error) });
      leaveReport(folder, listener);
    } finally {
      lock.release();
    }
  } catch (secondError) {
    // The folder is full or another run's by now, and the first error says more.
    if (!(secondError instanceof ExpectedError)) throw secondError;
  }
}

/** The run's own folder is now the one to go on from, whatever the call first asked for. */
function continuing(job: Job, begun: Job['begun']): Job {
  const { recipe } = job;
  if (!begun) return job;
  const resume = recipe.checkpoint.resume === 'never' ? 'auto' : recipe.checkpoint.resume;
  return { ...job, begun, fresh: false, recipe: { ...recipe, checkpoint: { ...recipe.checkpoint, resume } } };
}

export async function superviseWorkers(
  job: Job,
  cluster: Cluster,
  { signal, listener }: { signal?: AbortSignal; listener: RunListener },
): Promise<RunSummary> {
  const { strategy, mode } = job.recipe;
  const mostRestarts = 'max_restarts' in strategy ? strategy.max_restarts : 0;
  const onCompile = (): void => listener({ type: 'busy', doing: 'compiling, once for this machine' });
  // The workers choose again, with the other nodes'. Without this, each would compile an engine of its own.
  const engine = await chooseEngine(job.recipe, { onCompile });
  // TensorFlow uses one GPU in a process.
  const kind = strategy.type === 'dp' && engine.name !== 'tensorflow' ? 'threads' : 'processes';

  let begun: Job['begun'];
  let folder: string | undefined;
  let step = 0;
  function onMessage(event: RunEvent): void {
    if (event.type === 'started') {
      folder = event.folder;
      begun ??= { step: event.step, time: Date.now() };
    }
    if (event.type === 'started' || event.type === 'step') step = event.step;
    listener(event);
  }

  for (let restarts = 0; ; restarts++) {
    try {
      return await launch<Job, RunEvent, RunSummary>({
        kind,
        entry: join(packageRoot, 'dist/run/workers/worker.js'),
        job: continuing(job, begun),
        cluster,
        signal,
        onCompile,
        onMessage,
        onNotice: (message) => listener({ type: 'notice', level: 'info', message }),
      });
    } catch (error) {
      if (folder && cluster.nodeRank === 0 && mode === 'train') recordFailure(folder, step, error, listener);
      const isLoss = error instanceof WorkerLostError || error instanceof PeerError;
      if (!isLoss || restarts === mostRestarts || signal?.aborted) throw error;
      const message = `${error.message}\n  Starting again from the last checkpoint (restart ${restarts + 1} of ${mostRestarts}).`;
      listener({ type: 'notice', level: 'warning', message });
    }
  }
}

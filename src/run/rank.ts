/** One worker's part in a run, from the data to the summary. Every rank runs all of it. */

import { existsSync } from 'node:fs';
import { listCheckpoints } from '../checkpoint/store.ts';
import { messageOf } from '../common/errors.ts';
import type { Communicator } from '../distributed/communicator.ts';
import { onLeader } from '../distributed/objects.ts';
import { loadPluginsOf } from '../plugins/load.ts';
import { recipeToYaml } from '../recipe/load.ts';
import { validationMetrics } from '../recipe/metrics.ts';
import { RankLog } from '../record/rank-log.ts';
import { Recorder } from '../record/recorder.ts';
import { readResults } from '../record/results.ts';
import { gatherPeakMemory, hyperparametersOf, logLine, runStatus, startedEvent } from './describe.ts';
import { underSplit } from './evaluation/evaluate.ts';
import { scoreWeights } from './evaluation/results.ts';
import type { RunListener, RunSummary } from './events.ts';
import { hasFinished, type RunFolder } from './folder/open.ts';
import { openSharedFolder, sharedIdentity } from './folder/shared.ts';
import type { Job } from './job.ts';
import { prepare } from './prepare.ts';
import { leaveReport } from './report/write.ts';
import type { Session } from './session.ts';
import { secondsNow } from './training/cadence.ts';
import { train } from './training/loop.ts';
import { Profiler } from './training/profiler.ts';
import { Progress } from './training/progress.ts';
import type { Limits } from './training/stopping.ts';
import { loadTrainedWeights, publishModel } from './weights/publish.ts';

type Outcome = Pick<
  RunSummary,
  'status' | 'step' | 'totalSteps' | 'results' | 'model' | 'interruptedRank' | 'profile'
>;

async function testSession(session: Session): Promise<Outcome> {
  const step = loadTrainedWeights(session);
  session.listener({ ...startedEvent(session, step), totalSteps: step });
  const results = await scoreWeights(session, step);
  session.folder.writeStatus(runStatus(session, 'finished', step, gatherPeakMemory(session)));
  return { status: 'tested', step, totalSteps: step, results };
}

function explainShortfall({ recipe, length, listener }: Session, { step, learners }: Progress): void {
  const tell = (message: string): void => listener({ type: 'notice', level: 'info', message });
  const { early_stopping: watch } = recipe.train;
  if (watch && step < length.totalSteps)
    tell(`Stopped early: ${watch.metric} has not improved in ${watch.patience} evaluations.`);
  const skipped = step - Math.min(...learners.all.map(({ optimizer }) => optimizer.updates));
  if (skipped > 0)
    listener({
      type: 'notice',
      level: 2 * skipped > step ? 'warning' : 'info',
      message: `${skipped} of ${step} updates were skipped.`,
    });
}

async function trainSession(session: Session, limits: Limits, isProfiled: boolean): Promise<Outcome> {
  const { recipe, folder, length } = session;
  const { totalSteps } = length;
  const progress = new Progress(session);
  const peakAtStart = gatherPeakMemory(session);
  const recorder =
    session.network.world.rank > 0
      ? undefined
      : new Recorder(folder.path, {
          tensorboard: recipe.log.tensorboard,
          resumeStep: progress.step,
          recipe: recipeToYaml(recipe),
          hyperparameters: hyperparametersOf(recipe),
          metricNames: ['train/loss', ...(session.data.validation ? validationMetrics(recipe.task) : [])],
        });
  try {
    folder.writeStatus(runStatus(session, 'running', progress.step, peakAtStart));
    session.listener(startedEvent(session, progress.step));
    const profiler = isProfiled ? new Profiler(session) : undefined;
    const { validation, interruptedRank } = await train({ session, progress, recorder, limits, profiler });
    const profile = profiler?.finish();
    const { step } = progress;
    const status = progress.isComplete ? 'finished' : 'stopped';
    let results: Outcome['results'] = {};
    let model: Outcome['model'];
    if (status === 'finished') {
      explainShortfall(session, progress);
      const modelStep = publishModel(session, progress);
      model = { step: modelStep, best: progress.best?.metric };
      results = await scoreWeights(session, modelStep, modelStep === step ? { validation } : {});
      if (results.test) recorder?.log(step, length.order.at(step).epoch, underSplit('test', results.test));
    }
    folder.writeStatus({ ...runStatus(session, status, step, gatherPeakMemory(session)), model });
    return { status, step, totalSteps, model, results, interruptedRank, profile };
  } catch (error) {
    try {
      folder.writeStatus({
        ...runStatus(session, 'failed', progress.step, peakAtStart),
        error: messageOf(error),
      });
    } catch {
      // A full disk fails this write too, and the first error says more.
    }
    throw error;
  } finally {
    recorder?.close();
  }
}

async function work(unlogged: Session, job: Job, signal: AbortSignal | undefined): Promise<Outcome> {
  const log = new RankLog(unlogged.folder.path, unlogged.network.world.rank);
  const listener: RunListener = (event) => {
    const line = logLine(event);
    if (line !== undefined) log.write(line);
    unlogged.listener(event);
  };
  const session = { ...unlogged, listener };
  try {
    const outcome = await (session.recipe.mode === 'test'
      ? testSession(session)
      : trainSession(session, { ...job, signal }, job.profile === true));
    log.write(`${outcome.status} at step ${outcome.step}`);
    return outcome;
  } catch (error) {
    log.write(`failed: ${messageOf(error)}`);
    throw error;
  } finally {
    if (session.network.world.rank === 0) leaveReport(session.folder.path, listener);
  }
}

function earlierOutcome({ recipe }: Job, folder: RunFolder, listener: RunListener): Outcome {
  const { step = 0, total_steps: totalSteps = 0, model } = folder.status ?? {};
  if (model?.best !== recipe.checkpoint.best) {
    const message =
      'This run finished with another checkpoint.best. To choose its weights anew, use --fresh.';
    listener({ type: 'notice', level: 'warning', message });
  }
  return { status: 'finished', step, totalSteps, model, results: readResults(folder.path) };
}

function existingPaths({ path, paths }: RunFolder): RunSummary['paths'] {
  const ifPresent = (place: string): string | undefined => (existsSync(place) ? place : undefined);
  return {
    folder: path,
    model: ifPresent(paths.model),
    checkpoint: listCheckpoints(paths.checkpoints).at(0)?.folder,
    tensorboard: ifPresent(paths.tensorboard),
    report: ifPresent(paths.report),
  };
}

export async function runRank(
  job: Job,
  world: Communicator,
  { signal, listener }: { signal?: AbortSignal; listener: RunListener },
): Promise<RunSummary> {
  const began = secondsNow();
  const { recipe } = job;
  loadPluginsOf(recipe);
  const identity = await sharedIdentity(recipe, world);
  // A finished run only gives its results, which takes neither its data nor the memory for its model.
  const isDone = onLeader(world, () => hasFinished(recipe, identity, job.fresh));
  let prepared = isDone ? undefined : await prepare(job, world, listener);
  let folder: RunFolder | undefined;
  try {
    // Nobody touches the folder until every rank has found its data sound.
    world.barrier();
    folder = openSharedFolder(recipe, identity, job.fresh, world);
    if (folder.movedAside)
      listener({ type: 'notice', level: 'info', message: `Moved the earlier run to ${folder.movedAside}` });
    const alreadyFinished = folder.finished && recipe.mode === 'train';
    if (!alreadyFinished) prepared ??= await prepare(job, world, listener);
    const outcome =
      prepared && !alreadyFinished
        ? await work({ ...prepared, folder }, job, signal)
        : earlierOutcome(job, folder, listener);
    return { ...outcome, alreadyFinished, seconds: secondsNow() - began, paths: existingPaths(folder) };
  } finally {
    folder?.release();
    prepared?.network.strategy.dispose();
  }
}

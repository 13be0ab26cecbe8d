import { gatherObjects } from '../../distributed/objects.ts';
import { nextTurn } from '../../engine/turns.ts';
import type { Recorder } from '../../record/recorder.ts';
import type { Evaluation } from '../../tasks/task.ts';
import { underSplit } from '../evaluation/evaluate.ts';
import { evaluateSplit } from '../evaluation/results.ts';
import { recordSamples } from '../gan/samples.ts';
import { trainingFeed } from '../prefetch.ts';
import type { Session } from '../session.ts';
import { cadence, everySeconds } from './cadence.ts';
import { Callbacks } from './callbacks.ts';
import { DivergenceError } from './learner.ts';
import type { Profiler } from './profiler.ts';
import type { Progress } from './progress.ts';
import { Saver, savesInBackground } from './saver.ts';
import { snapshotter } from './snapshots.ts';
import { decideTogether, type Limits, limitReached } from './stopping.ts';

/** A turn of the event loop costs a noticeable part of a very short step. */
const SECONDS_BETWEEN_TURNS = 0.01;

export interface Ending {
  /** The last step's, if it had one. */
  validation?: Evaluation;
  /** The first rank that a signal reached. */
  interruptedRank?: number;
}

interface Training {
  session: Session;
  progress: Progress;
  /** Only rank 0 has one. */
  recorder: Recorder | undefined;
  limits: Limits;
  profiler: Profiler | undefined;
}

async function validate(
  { session, progress, recorder }: Training,
  callbacks: Callbacks,
  epoch: number,
): Promise<Evaluation | undefined> {
  await recordSamples(session, progress, recorder);
  if (!session.data.validation) return undefined;
  const validation = (await progress.withPublicWeights(() =>
    evaluateSplit(session, 'validation', progress.step),
  )) as Evaluation;
  const metrics = underSplit('validation', validation.metrics);
  recorder?.log(progress.step, epoch, metrics);
  progress.observe(metrics);
  await callbacks.tell('onEvaluation', { step: progress.step, metrics });
  // Forgets the memory that evaluating took, which is no step's.
  session.network.engine.takeTransientPeak();
  return validation;
}

async function loop(training: Training, saver: Saver, callbacks: Callbacks): Promise<Ending> {
  const { session, progress, recorder, limits, profiler } = training;
  const { recipe, listener, clock } = session;
  const { world, engine } = session.network;
  const { order, stepsPerEpoch, totalSteps } = session.length;
  const { learners, window } = progress;
  const intervals = [recipe.log.every, recipe.train.evaluate_every, recipe.checkpoint.every];
  const [isLogDue, isEvaluationDue, isSaveDue] = intervals.map((interval) =>
    cadence(world.rank === 0 ? interval : 'never', stepsPerEpoch),
  );
  const isLimitReached = limitReached(limits, recipe.train.max_time, progress.step);

  // A restart may find that its steps are done already.
  const isOverdue = progress.step > (limits.begun?.step ?? Infinity) && isLimitReached(progress.step);
  if (decideTogether(world, { isOverdue }).isOverdue) return {};

  const isTurnDue = everySeconds(SECONDS_BETWEEN_TURNS);
  const snapshot = snapshotter(session, recorder);
  const lap = clock.lap();
  while (!progress.isComplete) {
    const step = progress.step + 1;
    const isLast = step === totalSteps;
    const { epoch, rows } = order.at(step);
    const result = profiler ? profiler.watchStep(() => learners.step(step, rows)) : learners.step(step, rows);
    progress.advance(result);
    listener({ type: 'step', step, epoch, loss: result.loss, rows: rows.length });
    await callbacks.tell('onStep', { step, epoch, loss: result.loss, lr: result.lr });
    // Lets in signals, the terminal's timer and the background writer's replies.
    if (isTurnDue(step)) await nextTurn();

    const isSignalled = limits.signal?.aborted === true;
    const due = decideTogether(world, {
      evaluation: isEvaluationDue(step) || isLast,
      save: isSaveDue(step),
      stop: isLimitReached(step) || isSignalled,
      stillWriting: saver.isWriting,
    });
    if (!due.stillWriting) saver.commitWritten();
    saver.rotate(progress.lastFiniteStep);

    window.add(result, rows.length, lap());
    if (isLogDue(step) || (isLast && recipe.log.every !== 'never')) {
      recorder?.log(step, epoch, {
        ...window.close(result, learners.main.scaler.isOn),
        ...(learners.main.pruner && { 'train/sparsity': learners.main.pruner.sparsity }),
        'perf/activation_bytes': engine.takeTransientPeak(),
        ...callbacks.takeAverages(),
      });
    }
    snapshot(step, rows, result);

    const validation = due.evaluation
      ? await clock.timeAsync('evaluation', () => validate(training, callbacks, epoch))
      : undefined;
    const isEnding = due.stop || progress.isComplete || callbacks.wantStop();
    if (due.save || isEnding || progress.best?.step === step) {
      await clock.timeAsync('saving', async () => {
        await saver.settle();
        saver.rotate(progress.lastFiniteStep);
        progress.callbacks = callbacks.state();
        await saver.save(progress.state(), progress.slices(), isEnding);
      });
    }
    if (isEnding) {
      const rank = gatherObjects(world, isSignalled && !progress.isComplete).indexOf(true);
      return { validation, interruptedRank: rank < 0 ? undefined : rank };
    }
  }
  return {};
}

/** Trains to the end or to a limit, and leaves a checkpoint there. */
export async function train(training: Training): Promise<Ending> {
  const { session, progress, recorder } = training;
  const saver = new Saver(session, recorder?.files ?? []);
  const feed = trainingFeed(session, progress.step + 1);
  progress.learners.readFrom(feed);
  try {
    if (savesInBackground(session)) saver.prepareBackground(progress.slices());
    const callbacks = new Callbacks(session, progress, recorder);
    await callbacks.tell('onStart', { step: progress.step });
    const ending = await loop(training, saver, callbacks);
    if (progress.lastFiniteStep === progress.step) saver.rotate(Infinity, progress.state());
    await saver.settle();
    // Rank 0 has committed by now, and the others may read.
    session.network.world.barrier();
    await callbacks.tell('onEnd', { step: progress.step, finished: progress.isComplete });
    return ending;
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    await saver.settle();
    const lastGood = progress.lastGoodCheckpoint();
    if (lastGood)
      error.message += `\n  The last good checkpoint is ${lastGood}; name it in checkpoint.resume.`;
    throw error;
  } finally {
    await feed.close();
    await saver.close();
  }
}

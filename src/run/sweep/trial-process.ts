/** Runs one trial in a process of its own, so that not even a crash can end the sweep. */
import { fork } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../../common/version.ts';
import { describeDeath, errorOf, type Failure } from '../../distributed/failure.ts';
import { diagnose, render } from '../../recipe/diagnostic.ts';
import { find, placeOf } from '../../recipe/yaml/tree.ts';
import { keyPathOf } from '../job.ts';
import type { Share } from './machine.ts';
import type { Trial } from './trial.ts';
import type { TrialNews, TrialReport } from './trial-entry.ts';

const ENTRY = join(packageRoot, 'dist/run/sweep/trial-entry.js');
const LAST_WORDS_CHARACTERS = 1000;

/** Undefined for a process that was asked to stop before it could listen. */
function death(status: number | null, signal: string | null, lastWords: string): Failure | undefined {
  if (signal === 'SIGINT' || signal === 'SIGTERM') return undefined;
  const how = describeDeath(status, signal, 'Try a lower --parallel.');
  return { kind: 'lost', message: `Its process ${how}\n${lastWords}`.trim() };
}

function explained(failure: Failure, { tree }: Trial): Failure {
  const keyPath = keyPathOf(errorOf(failure));
  if (keyPath === undefined) return { ...failure, message: failure.stack ?? failure.message };
  return { ...failure, message: render(diagnose(placeOf(find(tree, keyPath).node), failure.message)) };
}

/** Resolves once the process has gone, with what went wrong. Aborting `signal` has the trial save and stop. */
export function runTrial(
  trial: Trial,
  { threads, gpus }: Share,
  signal: AbortSignal,
  onNews: (news: TrialNews) => void,
): Promise<Failure | undefined> {
  const env = gpus.length > 0 ? { ...process.env, CUDA_VISIBLE_DEVICES: gpus.join(',') } : process.env;
  const child = fork(ENTRY, { env, serialization: 'advanced', stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
  const stop = (): void => void child.kill('SIGTERM');
  let lastWords = '';
  let ending: { failure?: Failure } | undefined;
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    lastWords = (lastWords + text).slice(-LAST_WORDS_CHARACTERS);
  });
  child.on('message', (report: TrialReport) => {
    if (report.type === 'ended') ending ??= report;
    else onNews(report);
  });
  // A send fails only when the process has gone, and 'close' says why.
  if (child.connected) child.send({ ...trial.recipe, threads }, () => {});
  signal.addEventListener('abort', stop);
  return new Promise<Failure | undefined>((resolve) => {
    child.on('error', ({ message }) => resolve({ kind: 'run', message: `It could not start: ${message}` }));
    child.on('close', (status, killer) =>
      resolve(ending ? ending.failure && explained(ending.failure, trial) : death(status, killer, lastWords)),
    );
  }).finally(() => signal.removeEventListener('abort', stop));
}

/** How each trial stands, by what its folder says, and how the trials rank. */
import { committedFolder } from '../../checkpoint/durable.ts';
import { InputError } from '../../common/errors.ts';
import type { Sweep } from '../../recipe/sweep/trials.ts';
import { type Results, readResults } from '../../record/results.ts';
import { pathsIn, readStatus } from '../folder/contents.ts';
import type { Trial } from './trial.ts';

export const STATUSES = ['finished', 'stopped', 'pending', 'diverged', 'failed'] as const;

export interface Standing {
  name: string;
  /** From 1, for a trial with a score. Equal scores share a rank. */
  rank?: number;
  status: (typeof STATUSES)[number];
  settings: Record<string, unknown>;
  /** The sweep's metric, if the trial finished and it is a finite number. */
  score?: number;
  step?: number;
  results?: Results;
  error?: string;
}

/** sweep.json */
export interface Ranking extends Pick<Sweep, 'metric' | 'direction'> {
  name: string;
  /** Best first. */
  trials: Standing[];
}

/** How a DivergenceError begins. run.json keeps only the message. */
const DIVERGENCE = /^Step \d+: /;

export function failedStanding({ name, settings }: Trial, error: string): Standing {
  return { name, status: DIVERGENCE.test(error) ? 'diverged' : 'failed', settings, error };
}

function readStanding(trial: Trial, metric: string): Standing {
  const { name, settings, folder } = trial;
  const run = readStatus(folder);
  if (!run) return { name, status: 'pending', settings };
  const { status, step, error } = run;
  if (status === 'failed') return { ...failedStanding(trial, String(error)), step };
  if (status !== 'finished' || !committedFolder(pathsIn(folder).model))
    return { name, status: 'stopped', settings, step };
  const results = readResults(folder);
  const value = results.validation?.[metric.slice(metric.indexOf('/') + 1)];
  return { name, status, settings, score: Number.isFinite(value) ? value : undefined, step, results };
}

export function standingOf(trial: Trial, metric: string): Standing {
  try {
    return readStanding(trial, metric);
  } catch (error) {
    if (error instanceof InputError) return failedStanding(trial, error.message);
    throw error;
  }
}

/** A trial that diverged would do so again, while another failure may have been the machine's. */
export function isSettled({ status }: Standing): boolean {
  return status === 'finished' || status === 'diverged';
}

export function ranked(standings: readonly Standing[], direction: Sweep['direction']): Standing[] {
  const sign = direction === 'min' ? 1 : -1;
  const scored = standings
    .filter(({ score }) => score !== undefined)
    .sort((a, b) => sign * (Number(a.score) - Number(b.score)));
  const others = standings
    .filter(({ score }) => score === undefined)
    .sort((a, b) => STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status));
  const scores = scored.map(({ score }) => score);
  return [...scored.map((trial) => ({ rank: scores.indexOf(trial.score) + 1, ...trial })), ...others];
}

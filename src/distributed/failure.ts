/** Errors as plain data, so that they can cross from a thread, a process or a node. */
import { ExpectedError, InputError, messageOf, RunError } from '../common/errors.ts';
import { PeerError } from './communicator.ts';

export interface Failure {
  /** A `peer` failure is the effect of another; `lost` is a worker that died; a `bug` is an error nobody foresaw. */
  kind: 'input' | 'run' | 'lost' | 'peer' | 'bug';
  message: string;
  stack?: string;
  rank?: number;
  details?: Record<string, unknown>;
}

/** A worker or a node is gone through no fault of the work, so starting again may succeed. */
export class WorkerLostError extends RunError {}

const EXPECTED = { input: InputError, run: RunError, lost: WorkerLostError, peer: PeerError };

function detailsOf(error: ExpectedError): Record<string, unknown> {
  const { exitStatus: _, ...fields } = error;
  try {
    return structuredClone(fields);
  } catch {
    // The message matters more than a field that cannot be copied.
    return {};
  }
}

export function failureOf(error: unknown, rank?: number): Failure {
  const message = messageOf(error);
  if (!(error instanceof ExpectedError)) {
    return { kind: 'bug', message, rank, stack: error instanceof Error ? error.stack : undefined };
  }
  const kind = error instanceof PeerError ? 'peer' : error instanceof InputError ? 'input' : 'run';
  return { kind, message, rank, details: detailsOf(error) };
}

export function errorOf({ kind, message, stack, rank, details = {} }: Failure): Error {
  if (kind !== 'bug') return Object.assign(new EXPECTED[kind](message), { details });
  const place = rank === undefined ? '' : `rank ${rank}: `;
  return Object.assign(new Error(place + message), { rank, stack: place + (stack ?? message) });
}

export function isCause(failure: Failure | undefined): boolean {
  return failure !== undefined && failure.kind !== 'peer';
}

/** Completes a sentence about a process that ended unasked. `mend` is what would save memory. */
export function describeDeath(status: number | null, signal: string | null, mend: string): string {
  if (!signal) return `ended early, with status ${status}.`;
  const hint = signal === 'SIGKILL' ? ` The system does that when it runs out of memory. ${mend}` : '';
  return `was killed by ${signal}.${hint}`;
}

/** Finds the place in a plugin's sources that an error came from. */
import { displayName } from '../common/display-name.ts';
import { messageOf } from '../common/errors.ts';
import type { Script } from './compile.ts';

/** Node's ten would often end inside TensorFlow.js. */
const FRAMES = 100;

/** What stack traces call the script. It is not its file's name, which other loaders may have a map for. */
export function frameName({ digest }: Script): string {
  return `plugin-${digest.slice(0, 12)}`;
}

export function withDeepStacks<Result>(body: () => Result): Result {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = FRAMES;
  try {
    return body();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The error's message, after its innermost place in the script. */
export function blame(script: Script, error: unknown): string {
  const stack = (error instanceof Error && error.stack) || '';
  const frame = new RegExp(`${frameName(script)}:(\\d+):(\\d+)`).exec(stack);
  const place = frame ? script.placeOf(Number(frame[1]), Number(frame[2])) : displayName(script.file);
  return `${place}: ${messageOf(error).replace(/\nRequire stack:[\s\S]*/, '')}`;
}

/** Writing to stdout and stderr, whose readers may leave at any time. */
import { codeOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';

export function guardOutputStreams(): void {
  // Progress that nobody reads is no reason to lose a run.
  process.stderr.on('error', (): void => {});
  process.stdout.on('error', (error: Error): void => {
    if (codeOf(error) === 'EPIPE') return;
    printProgress(`Cannot write the output: ${error.message}`);
    process.exit(1);
  });
}

/** Waits for a slow reader. False means that it has gone, as `head` does. */
export function printResult(text: string, ending = '\n'): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(printable(text) + ending, (error) => resolve(!error)));
}

export function printProgress(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

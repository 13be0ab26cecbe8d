/** Ctrl-C and SIGTERM: the first asks the run to save and stop, and the second ends the process. */
import { constants } from 'node:os';

export interface Interruption {
  readonly signal: AbortSignal;
  /** 0 until a signal comes. */
  exitStatus(): number;
}

/** One Ctrl-C can arrive twice: from the terminal, and passed on by a parent such as `npm run`. */
const ECHO_MILLISECONDS = 250;

/** `hasWorkToSave` is false while there is nothing to wait for, as when the engine is compiling. */
export function catchInterrupts(
  hasWorkToSave: () => boolean,
  print: (text: string) => void,
  doing = 'Saving and stopping',
): Interruption {
  const controller = new AbortController();
  let exitStatus = 0;
  let firstAt = 0;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, (): void => {
      const status = 128 + constants.signals[name];
      if (!hasWorkToSave()) process.exit(status);
      if (controller.signal.aborted) {
        if (performance.now() - firstAt > ECHO_MILLISECONDS) process.exit(status);
        return;
      }
      exitStatus = status;
      firstAt = performance.now();
      print(`${doing}. Interrupt again to quit at once.`);
      controller.abort();
    });
  }
  return { signal: controller.signal, exitStatus: (): number => exitStatus };
}

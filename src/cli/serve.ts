/** `trainer serve` */
import { serve } from '../run/serve/server.ts';
import type { ServeSettings } from '../run/serve/settings.ts';
import { plainDisplay } from './terminal/display.ts';
import { catchInterrupts } from './terminal/interrupt.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { watch } from './views/watch.ts';

/** Returns the exit status. */
export async function serveUntilInterrupted(modelFolder: string, settings: ServeSettings): Promise<number> {
  let isReady = false;
  const { signal, exitStatus } = catchInterrupts(
    () => isReady,
    printProgress,
    'Answering the accepted requests, and stopping',
  );
  await serve(modelFolder, settings, {
    signal,
    listener: watch(plainDisplay()),
    onListening(url, isLoopback): void {
      if (!isLoopback)
        printProgress(
          `warning: other machines can reach ${url}, and there is no authentication or encryption.`,
        );
    },
    onReady(url): void {
      isReady = true;
      printProgress(`Serving ${modelFolder}: POST {"rows": [...]} to ${url}/predict`);
      void printResult(url);
    },
  });
  return exitStatus();
}

/** Where progress appears: a live line on a terminal, and plain lines anywhere else. All of it on stderr. */
import { printable } from '../../common/printable.ts';
import { printProgress } from './output.ts';
import { fittedLine, plainLine } from './progress-line.ts';
import type { Progress } from './progress-meter.ts';

export interface Display {
  /** Seconds between calls of `progress`. */
  readonly period: number;
  progress(progress: Progress): void;
  busy(doing: string): void;
  /** A line that stays. */
  print(text: string): void;
  close(): void;
}

export function plainDisplay(): Display {
  const said = new Set<string>();
  return {
    period: 5,
    progress: (progress): void => printProgress(plainLine(progress)),
    busy(doing): void {
      // Once each: a log need not say "evaluating" above every result.
      if (!said.has(doing)) printProgress(`${doing}...`);
      said.add(doing);
    },
    print: printProgress,
    close(): void {},
  };
}

async function liveDisplay(): Promise<Display> {
  const { default: ora } = await import('ora');
  // Discarding stdin puts the terminal in raw mode, where Ctrl-C waits for the event loop.
  const spinner = ora({ stream: process.stderr, isEnabled: true, discardStdin: false });
  // The spinner and its space take two columns, and writing in the last one wraps on some terminals.
  const width = (): number => Math.max(1, process.stderr.columns - 3);
  const show = (text: string): void => {
    spinner.text = text;
    // Drawn now, since ora's timer cannot fire while a step computes.
    if (spinner.isSpinning) spinner.render();
    else spinner.start();
  };
  return {
    period: 0.1,
    progress: (progress): void => show(fittedLine(progress, width())),
    busy: (doing): void => show(printable(doing).slice(0, width())),
    print: printProgress,
    close(): void {
      spinner.stop();
    },
  };
}

export async function openDisplay(): Promise<Display> {
  const { isTTY, columns } = process.stderr;
  const isLive = isTTY && columns > 0 && process.env.TERM !== 'dumb' && !process.env.CI;
  return isLive ? liveDisplay() : plainDisplay();
}

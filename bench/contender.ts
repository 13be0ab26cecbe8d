/**
 * A training process that runs only during its turns. Contenders take short turns one after another, so that a slow
 * spell of the machine falls on all alike.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { readMetricLines } from '../src/record/metrics-file.ts';

/** From the first step. V8 compiles as it goes, on a core that the step wants. */
const WARM_UP_MS = 12_000;
const TURN_MS = 1000;
const FEWEST_LINES_A_TURN = 3;
const POLL_MS = 250;
/** The trainer's status says which signal it obeyed. */
const ORDERLY_EXITS: unknown[] = [0, 128 + constants.signals.SIGTERM];

const running = new Set<ChildProcess>();
// A stopped process would otherwise stay behind for good.
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});
for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export class Contender {
  private readonly child: ChildProcess;
  private readonly closed: Promise<unknown>;
  private readonly metricsFile: string;
  private readonly printed = { stdout: '', stderr: '' };

  /** The command trains until it gets SIGTERM, and adds lines with `perf/step_ms` to `metricsFile`. */
  constructor([program, ...args]: string[], metricsFile: string) {
    this.metricsFile = metricsFile;
    this.child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    running.add(this.child);
    this.closed = once(this.child, 'close').then(() => running.delete(this.child));
    for (const stream of ['stdout', 'stderr'] as const) {
      this.child[stream]?.on('data', (text: Buffer) => {
        this.printed[stream] += text;
      });
    }
  }

  async warmUp(): Promise<void> {
    await this.waitFor(1);
    await sleep(WARM_UP_MS);
    this.child.kill('SIGSTOP');
  }

  /** Returns the step times of the lines of metrics that lay wholly within the turn. */
  async takeTurn(): Promise<number[]> {
    // The next line includes the time that the process stood still, and so may the one after it, if the stop came
    // between reading the clock and writing.
    const first = this.times().length + 2;
    this.child.kill('SIGCONT');
    await sleep(TURN_MS);
    await this.waitFor(first + FEWEST_LINES_A_TURN);
    this.child.kill('SIGSTOP');
    return this.times().slice(first);
  }

  /** Returns what the process printed. */
  async finish(): Promise<string> {
    this.child.kill('SIGTERM');
    this.child.kill('SIGCONT');
    await this.closed;
    if (!ORDERLY_EXITS.includes(this.child.exitCode)) throw this.failure();
    return this.printed.stdout;
  }

  private async waitFor(lines: number): Promise<void> {
    while (this.times().length < lines) {
      if (!running.has(this.child)) throw this.failure();
      await sleep(POLL_MS);
    }
  }

  private failure(): Error {
    return new Error(`${this.child.spawnargs.join(' ')} failed:\n${this.printed.stderr}`);
  }

  private times(): number[] {
    return [...readMetricLines(this.metricsFile)].flatMap((line) => (line['perf/step_ms'] as number) ?? []);
  }
}

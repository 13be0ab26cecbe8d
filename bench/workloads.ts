/** What the step-time benchmarks share about the recipes in recipes/. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Measurement, Settings } from './measure.ts';
import { median } from './statistics.ts';

export type Workload = 'mlp' | 'cnn' | 'resnet' | 'gpt' | 'odd-mlp' | 'odd-gpt';

export const scratch = mkdtempSync(join(tmpdir(), 'trainer-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export function ownSettings(workload: Workload): Settings {
  if (workload !== 'odd-mlp') return {};
  const [file, images] = [join(scratch, 'labels.idx'), 60_000];
  const header = Uint8Array.of(0, 0, 8, 1, 0, 0, images >> 8, images & 255);
  writeFileSync(file, Buffer.concat([header, new Uint8Array(images).map((_, image) => image % 37)]));
  return { 'data.train.labels': file };
}

/** The first half of a turn is warm-up. A slow spell of the machine spoils a whole turn, so each side is judged by its best. */
export function stepMs(turns: Measurement[]): number {
  return Math.min(...turns.map((turn) => median(turn.stepMs.slice(turn.stepMs.length / 2))));
}

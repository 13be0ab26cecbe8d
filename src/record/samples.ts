/** A generator's sample grids: samples/step-N.png while it trains, and results/samples.png of the published weights. */
import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { replaceFile, writing } from '../checkpoint/durable.ts';
import { type Picture, toPng } from './picture.ts';
import { RESULTS_FOLDER } from './results.ts';

const SAMPLES_FOLDER = 'samples';
const SAMPLES_FILE = /^step-(\d+)\.png$/;

export function writePng(file: string, picture: Picture): void {
  writing(file, () => mkdirSync(dirname(file), { recursive: true }));
  replaceFile(file, [toPng(picture)]);
}

/** Oldest first. */
export function listSamples(runFolder: string): { step: number; file: string }[] {
  const folder = join(runFolder, SAMPLES_FOLDER);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .map((name) => ({ step: Number(SAMPLES_FILE.exec(name)?.[1]), file: join(folder, name) }))
    .filter(({ step }) => Number.isInteger(step))
    .sort((a, b) => a.step - b.step);
}

/** Also removes those of later steps, which a run left before it went back to a checkpoint. */
export function writeSamples(runFolder: string, step: number, grid: Picture): void {
  writePng(join(runFolder, SAMPLES_FOLDER, `step-${String(step).padStart(8, '0')}.png`), grid);
  for (const { step: written, file } of listSamples(runFolder))
    if (written > step) writing(file, () => rmSync(file));
}

export function finalSamplesFile(runFolder: string): string {
  return join(runFolder, RESULTS_FOLDER, 'samples.png');
}

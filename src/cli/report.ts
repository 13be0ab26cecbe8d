/** `trainer report` */
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { writing } from '../checkpoint/durable.ts';
import { InputError, messageOf } from '../common/errors.ts';
import { REPORT_OPENING } from '../record/report/document.ts';
import { isRunFolder, pathsIn } from '../run/folder/contents.ts';
import { writeReport } from '../run/report/write.ts';
import { trialFoldersIn } from '../run/sweep/folder.ts';
import { printResult } from './terminal/output.ts';
import { shortPath } from './terminal/shell.ts';

const MOST_RUNS = 1000;

function foldersIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .sort(new Intl.Collator('en', { numeric: true }).compare)
      .map((name) => join(folder, name));
  } catch (error) {
    throw new InputError(`${folder}: cannot be read as a folder (${messageOf(error)}). Name a run's folder.`);
  }
}

function runsAt(folder: string): string[] {
  if (isRunFolder(folder)) return [folder];
  const runs = (trialFoldersIn(folder) ?? foldersIn(folder)).filter(isRunFolder);
  if (runs.length > 0) return runs;
  throw new InputError(
    `${folder}: is not a run's folder, and holds none. Name a run, a sweep or a folder of runs.`,
  );
}

function refuseToOverwrite(file: string): void {
  if (!existsSync(file)) return;
  const stats = statSync(file);
  if (stats.isFile() && (stats.size === 0 || readFileSync(file).indexOf(REPORT_OPENING) === 0)) return;
  throw new InputError(`${shortPath(file)}: exists and is not a report. Name another file with --output.`);
}

/** Prints where the page is. */
export async function report(targets: string[], output: string | undefined): Promise<void> {
  const runs = [...new Set(targets.flatMap(runsAt).map((folder) => realpathSync(folder)))];
  if (runs.length > MOST_RUNS)
    throw new InputError(
      `A report holds at most ${MOST_RUNS} runs, and these are ${runs.length}. Name fewer.`,
    );
  const file = resolve(output ?? pathsIn(targets.length === 1 ? targets[0] : '.').report);
  refuseToOverwrite(file);
  writing(file, () => mkdirSync(dirname(file), { recursive: true }));
  writeReport(runs, file);
  await printResult(shortPath(file));
}

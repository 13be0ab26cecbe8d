import { dirname, relative, sep } from 'node:path';
import { replaceFile } from '../../checkpoint/durable.ts';
import { messageOf } from '../../common/errors.ts';
import { reportDocument } from '../../record/report/document.ts';
import type { RunRecord } from '../../record/report/run-record.ts';
import type { RunListener } from '../events.ts';
import { pathsIn } from '../folder/contents.ts';
import { readRun } from './read-run.ts';

/** A curve's stretches: about one to a pixel for a few runs, and fewer for each of many. */
const STRETCHES = { most: 1000, least: 100, overAllRuns: 4000 };

/** Runs that share a name go by their folders, from where those part. */
function toldApart(runs: readonly RunRecord[], folders: readonly string[]): readonly RunRecord[] {
  if (new Set(runs.map(({ name }) => name)).size === runs.length) return runs;
  let common = dirname(folders[0]);
  while (common !== dirname(common) && !folders.every((folder) => folder.startsWith(common + sep)))
    common = dirname(common);
  return runs.map((run, at) => ({ ...run, name: relative(common, folders[at]) }));
}

/** `folders` are absolute. One gives that run's report, and several a comparison. */
export function writeReport(folders: readonly string[], file: string): void {
  const share = Math.floor(STRETCHES.overAllRuns / folders.length);
  const stretches = Math.max(STRETCHES.least, Math.min(STRETCHES.most, share));
  const runs = folders.map((folder) => readRun(folder, stretches));
  replaceFile(file, [reportDocument(toldApart(runs, folders))]);
}

/** A run's own report. Whatever goes wrong here is no reason to fail the run, or to hide why it failed. */
export function leaveReport(folder: string, listener: RunListener): void {
  try {
    writeReport([folder], pathsIn(folder).report);
  } catch (error) {
    listener({ type: 'notice', level: 'warning', message: `No report was written. ${messageOf(error)}` });
  }
}

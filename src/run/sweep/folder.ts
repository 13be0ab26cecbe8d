/** A sweep's folder: a run's folder for each trial, and the ranking, which can always be made again from them. */
import { existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile, writing } from '../../checkpoint/durable.ts';
import { checkFormatVersion, readJsonObject, writeJson } from '../../checkpoint/json-file.ts';
import { InputError } from '../../common/errors.ts';
import { isObject } from '../../common/is-object.ts';
import { LITTER } from '../folder/contents.ts';
import { type FolderLock, lockFolder } from '../folder/lock.ts';
import { rankingCsv } from './ranking-csv.ts';
import type { Ranking } from './standing.ts';

const FORMAT_VERSION = 1;
const JSON_FILE = 'sweep.json';
export const CSV_FILE = 'sweep.csv';
const TRIAL_NAME = /^trial-[0-9a-f]+$/;

/** The trials' folders, whichever search made them. */
export function trialNamesIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).filter((name) => TRIAL_NAME.test(name)) : [];
}

export function refuseForeignFolder(folder: string): void {
  if (!existsSync(folder)) return;
  if (!statSync(folder).isDirectory())
    throw new InputError(`${folder}: the output is a file. Name a new or empty folder.`);
  if (trialNamesIn(folder).length > 0 || trialFoldersIn(folder)) return;
  const litter = [...LITTER, `${JSON_FILE}.partial`];
  const stranger = readdirSync(folder).find((name) => !litter.includes(name));
  if (stranger === undefined) return;
  throw new InputError(
    `${folder}: is not a sweep's folder and is not empty (it holds ${stranger}). Name a new or empty folder as the output.`,
  );
}

export function lockSweepFolder(folder: string): FolderLock {
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  return lockFolder(folder);
}

export function rankingJson(ranking: Ranking): object {
  return { format_version: FORMAT_VERSION, ...ranking };
}

export function writeRanking(folder: string, ranking: Ranking): void {
  writeJson(join(folder, JSON_FILE), rankingJson(ranking));
  replaceFile(join(folder, CSV_FILE), [rankingCsv(ranking)]);
}

/** The run folders of the latest search, best first. Undefined if `folder` is not a sweep's. */
export function trialFoldersIn(folder: string): string[] | undefined {
  const file = join(folder, JSON_FILE);
  if (!existsSync(file)) return undefined;
  const { format_version: version, trials } = readJsonObject(file);
  checkFormatVersion(version, FORMAT_VERSION, file);
  if (!Array.isArray(trials) || !trials.every(isObject))
    throw new InputError(`${file}: its trials are malformed. Run the sweep again to write it anew.`);
  const present = new Set(trialNamesIn(folder));
  return trials
    .map(({ name }) => String(name))
    .filter((name) => present.has(name))
    .map((name) => join(folder, name));
}

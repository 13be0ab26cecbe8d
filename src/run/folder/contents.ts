/** What a run's folder says about the run in it. */
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { committedFolder } from '../../checkpoint/durable.ts';
import { checkFormatVersion, isCount, readJsonObject, writeJson } from '../../checkpoint/json-file.ts';
import { MODEL_FOLDER } from '../../checkpoint/model-folder.ts';
import { listCheckpoints } from '../../checkpoint/store.ts';
import { InputError, messageOf } from '../../common/errors.ts';
import { isObject } from '../../common/is-object.ts';
import { METRICS_FILE, TENSORBOARD_FOLDER } from '../../record/recorder.ts';
import { RESULTS_FOLDER } from '../../record/results.ts';
import type { ModelChoice } from '../events.ts';
import type { InputFile, RunIdentity } from './fingerprint.ts';
import { LOCK_FILE } from './lock.ts';

const FORMAT_VERSION = 1;
const IDENTITY_FILE = 'fingerprint.json';
const STATUS_FILE = 'run.json';
export const RECIPE_FILE = 'recipe.yml';
const STATUSES = ['running', 'stopped', 'failed', 'finished'] as const;
/** What a file manager, a file system or a run killed at its very start leaves in an otherwise empty folder. */
export const LITTER = [
  LOCK_FILE,
  `${IDENTITY_FILE}.partial`,
  '.DS_Store',
  'Thumbs.db',
  '.gitkeep',
  'lost+found',
];

/** run.json */
export interface RunStatus {
  status: (typeof STATUSES)[number];
  step: number;
  total_steps: number;
  engine: string;
  precision: string;
  world_size: number;
  parameters: number;
  versions: Record<string, string>;
  /** One a rank. */
  peak_rss_bytes: number[];
  /** Which weights model/ holds, once the run has finished. */
  model?: ModelChoice;
  error?: string;
}

/** The checkpoint that `checkpoint.resume` named when the run began. */
export interface Origin {
  path: string;
  sha256: string;
}

/** fingerprint.json */
export interface StoredIdentity extends RunIdentity {
  resumed_from?: Origin;
}

export interface RunPaths {
  checkpoints: string;
  model: string;
  tensorboard: string;
  report: string;
}

export function pathsIn(folder: string): RunPaths {
  return {
    checkpoints: join(folder, 'checkpoints'),
    model: join(folder, MODEL_FOLDER),
    tensorboard: join(folder, TENSORBOARD_FOLDER),
    report: join(folder, 'report.html'),
  };
}

export function isRunFolder(folder: string): boolean {
  return existsSync(join(folder, IDENTITY_FILE));
}

/** A folder that is missing or empty may become a run's. */
export function refuseForeignFolder(folder: string): void {
  if (!existsSync(folder) || isRunFolder(folder)) return;
  if (!statSync(folder).isDirectory()) {
    throw new InputError(`${folder}: the output is a file. Name a new or empty folder.`);
  }
  const stranger = readdirSync(folder).find((name) => !LITTER.includes(name));
  if (stranger === undefined) return;
  throw new InputError(
    `${folder}: is not a run's folder and is not empty (it holds ${stranger}). Name a new or empty folder as the output.`,
  );
}

export function hasWeights(folder: string): boolean {
  const { checkpoints, model } = pathsIn(folder);
  return listCheckpoints(checkpoints).length > 0 || committedFolder(model) !== undefined;
}

export function hasResults(folder: string): boolean {
  return existsSync(join(folder, RESULTS_FOLDER));
}

/** Whether there is anything here that someone might miss. */
export function hasRecords(folder: string): boolean {
  const metricsBytes = statSync(join(folder, METRICS_FILE), { throwIfNoEntry: false })?.size ?? 0;
  return hasWeights(folder) || metricsBytes > 0 || hasResults(folder);
}

function readIfPresent<T>(file: string, parse: (stored: Record<string, unknown>) => T): T | undefined {
  if (!existsSync(file)) return undefined;
  try {
    return parse(readJsonObject(file));
  } catch (error) {
    throw new InputError(`${messageOf(error)}\n  To set this run aside and start again, use --fresh.`);
  }
}

function isInputFile(value: unknown): value is InputFile {
  return isObject(value) && [value.key, value.path, value.sha256].every((field) => typeof field === 'string');
}

function isOrigin(value: unknown): value is Origin {
  return isObject(value) && typeof value.path === 'string' && typeof value.sha256 === 'string';
}

export function readIdentity(folder: string): StoredIdentity | undefined {
  const file = join(folder, IDENTITY_FILE);
  return readIfPresent(
    file,
    ({ format_version: version, fingerprint, keys, files, resumed_from: origin }) => {
      checkFormatVersion(version, FORMAT_VERSION, file);
      if (
        typeof fingerprint !== 'string' ||
        !isObject(keys) ||
        !Array.isArray(files) ||
        !files.every(isInputFile)
      ) {
        throw new InputError(`${file}: its fingerprint, keys or files are malformed.`);
      }
      return { fingerprint, keys, files, resumed_from: isOrigin(origin) ? origin : undefined };
    },
  );
}

export function writeIdentity(folder: string, identity: StoredIdentity): void {
  writeJson(join(folder, IDENTITY_FILE), { format_version: FORMAT_VERSION, ...identity });
}

export function readStatus(folder: string): RunStatus | undefined {
  const file = join(folder, STATUS_FILE);
  return readIfPresent(file, (stored) => {
    if (
      !STATUSES.some((status) => status === stored.status) ||
      !isCount(stored.step) ||
      !isCount(stored.total_steps)
    ) {
      throw new InputError(`${file}: its status, step or total_steps is malformed.`);
    }
    return stored as unknown as RunStatus;
  });
}

export function writeStatus(folder: string, status: RunStatus): void {
  writeJson(join(folder, STATUS_FILE), status);
}

export function clearStatus(folder: string): void {
  rmSync(join(folder, STATUS_FILE), { force: true });
}

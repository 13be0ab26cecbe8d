/** Reads what a report shows from a run's folder, which may be changing meanwhile. */
import { createHash, type Hash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { InputError, messageOf } from '../../common/errors.ts';
import { formatBytes, formatCount } from '../../common/figures.ts';
import { isObject } from '../../common/is-object.ts';
import { readMistakes } from '../../record/mistakes-file.ts';
import { METRICS_FILE } from '../../record/recorder.ts';
import type { Curve } from '../../record/report/browser/chart.ts';
import { readCurves } from '../../record/report/curves.ts';
import type { RunRecord, SampleGrid, SplitRecord } from '../../record/report/run-record.ts';
import { readConfusion, readResults, resultsFile, SPLITS } from '../../record/results.ts';
import { finalSamplesFile, listSamples } from '../../record/samples.ts';
import { RECIPE_FILE, type RunStatus, readIdentity, readStatus } from '../folder/contents.ts';

const HASH_DIGITS = 8;
const GRIDS_SHOWN = 4;

function readRecipe(folder: string): { text: string; values: Record<string, unknown> } {
  const file = join(folder, RECIPE_FILE);
  if (!existsSync(file)) return { text: '', values: {} };
  try {
    const text = readFileSync(file, 'utf8');
    const values: unknown = parse(text, { logLevel: 'error' });
    return { text, values: isObject(values) ? values : {} };
  } catch (error) {
    throw new InputError(
      `${file}: cannot be read as YAML (${messageOf(error)}). Correct or remove the file.`,
    );
  }
}

function flatten(value: unknown, key: string): [string, string][] {
  if (isObject(value))
    return Object.entries(value).flatMap(([name, part]) => flatten(part, key ? `${key}.${name}` : name));
  if (!Array.isArray(value)) return [[key, String(value)]];
  if (value.some(isObject)) return value.flatMap((item, at) => flatten(item, `${key}[${at}]`));
  return [[key, `[${value.join(', ')}]`]];
}

/** Two runs may have read different data from one path. */
function contentHashes(folder: string): [string, string][] {
  const hashes = new Map<string, Hash>();
  for (const { key, sha256 } of readIdentity(folder)?.files ?? [])
    hashes.set(key, (hashes.get(key) ?? createHash('sha256')).update(sha256));
  return [...hashes].map(([key, hash]) => [`${key} (content)`, hash.digest('hex').slice(0, HASH_DIGITS)]);
}

function factsOf(status: RunStatus): RunRecord['facts'] {
  const { parameters, precision, engine, world_size: workers, peak_rss_bytes: peaks, model } = status;
  const facts = {
    Parameters: parameters && formatCount(parameters),
    Weights:
      model && `step ${formatCount(model.step)}, ${model.best ? `the best by ${model.best}` : 'the last'}`,
    Precision: precision,
    Engine: engine,
    Workers: workers,
    // While a run goes on, its status has only the peak at its start.
    'Peak memory': status.status !== 'running' && Array.isArray(peaks) && formatBytes(Math.max(...peaks)),
  };
  return Object.entries(facts).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
}

function newestValidation(curves: Map<string, Curve>): SplitRecord[] {
  const step = curves.get('validation/loss')?.steps.at(-1);
  const metrics = [...curves]
    .filter(([key]) => key.startsWith('validation/'))
    .map(([key, { values }]) => [key.slice('validation/'.length), values.at(-1) ?? NaN]);
  return step === undefined ? [] : [{ name: 'validation', step, metrics: Object.fromEntries(metrics) }];
}

/** The test split first. A lengthened run's results are those of its earlier end until it is tested or ends again. */
function finalSplits(folder: string, isFinished: boolean): SplitRecord[] {
  const results = readResults(folder);
  const changedAt = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return SPLITS.toReversed().flatMap((name) => {
    const metrics = results[name];
    const isStale =
      !isFinished && changedAt(resultsFile(folder, name)) < changedAt(join(folder, METRICS_FILE));
    if (!metrics || isStale) return [];
    return [{ name, metrics, confusion: readConfusion(folder, name), mistakes: readMistakes(folder, name) }];
  });
}

/** Evenly spaced, from the first to the newest. That of a finished run's published weights stands for the newest. */
function sampleGrids(folder: string, isFinished: boolean): SampleGrid[] {
  const all: { step?: number; file: string }[] = listSamples(folder);
  const file = finalSamplesFile(folder);
  if (isFinished && existsSync(file)) all.splice(-1, 1, { file });
  const places = Array.from({ length: GRIDS_SHOWN }, (_, at) =>
    Math.round((at * (all.length - 1)) / (GRIDS_SHOWN - 1)),
  );
  return all
    .filter((_, place) => places.includes(place))
    .map(({ step, file }) => ({ step, png: readFileSync(file, 'base64') }));
}

/** Each curve keeps the extremes of this many `stretches`. */
export function readRun(folder: string, stretches: number): RunRecord {
  const status = readStatus(folder);
  const recipe = readRecipe(folder);
  const { name = basename(folder), output: _, ...settings } = recipe.values;
  const curves = readCurves(join(folder, METRICS_FILE), stretches);
  const splits = finalSplits(folder, status?.status === 'finished');
  const lastLogged = Math.max(0, ...[...curves.values()].map(({ steps }) => steps.at(-1) ?? 0));
  return {
    name: String(name),
    status: status?.status ?? 'starting',
    step: Math.max(status?.step ?? 0, lastLogged),
    totalSteps: status?.total_steps ?? 0,
    error: status?.error === undefined ? undefined : String(status.error),
    facts: status ? factsOf(status) : [],
    recipe: recipe.text,
    settings: new Map([...flatten(settings, ''), ...contentHashes(folder)]),
    curves,
    splits: splits.length > 0 ? splits : newestValidation(curves),
    samples: sampleGrids(folder, status?.status === 'finished'),
  };
}

/** results/<split>.json: the final metrics of a split, and what lies beside them. */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writing } from '../checkpoint/durable.ts';
import { isShape, readJsonObject, writeJson } from '../checkpoint/json-file.ts';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import type { ConfusionMatrix } from '../tasks/task.ts';
import { jsonNumber, numberFromJson } from './metrics-file.ts';

export const RESULTS_FOLDER = 'results';
export const SPLITS = ['validation', 'test'] as const;
const CONFUSION_KEY = 'confusion_matrix';
const UNIVERSAL_FILES = { validation: 'dev_results.json', test: 'test_results.json' };

export type Split = (typeof SPLITS)[number];
export type Results = Partial<Record<Split, Record<string, number>>>;

export function resultsFile(runFolder: string, split: Split): string {
  return join(runFolder, RESULTS_FOLDER, `${split}.json`);
}

export function writeResults(
  runFolder: string,
  split: Split,
  metrics: Record<string, number>,
  confusion?: object,
): void {
  const folder = join(runFolder, RESULTS_FOLDER);
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  const entries = Object.entries(metrics).map(([key, value]) => [key, jsonNumber(value)]);
  writeJson(resultsFile(runFolder, split), { ...Object.fromEntries(entries), [CONFUSION_KEY]: confusion });
}

/** The files that pytorch_universal_trainer leaves after a test. */
export function writeUniversalResults(runFolder: string, results: Results): void {
  for (const split of SPLITS) {
    const accuracy = results[split]?.accuracy;
    if (accuracy !== undefined) writeJson(join(runFolder, UNIVERSAL_FILES[split]), { Accuracy: accuracy });
  }
}

export function predictionsFile(runFolder: string, split: Split): string {
  return join(runFolder, RESULTS_FOLDER, `${split}-predictions.jsonl`);
}

export function dropPredictions(runFolder: string, split: Split): void {
  const file = predictionsFile(runFolder, split);
  writing(file, () => rmSync(file, { force: true }));
}

function readMetrics(file: string): Record<string, number> {
  const { [CONFUSION_KEY]: _, ...metrics } = readJsonObject(file);
  const entries = Object.entries(metrics).map(([key, value]) => {
    const number = numberFromJson(value);
    if (number !== undefined) return [key, number];
    throw new InputError(`${file}: ${JSON.stringify(key)} is not a number. Correct or remove the file.`);
  });
  return Object.fromEntries(entries);
}

export function readResults(runFolder: string): Results {
  const results: Results = {};
  for (const split of SPLITS) {
    const file = resultsFile(runFolder, split);
    if (existsSync(file)) results[split] = readMetrics(file);
  }
  return results;
}

function isConfusionMatrix(value: unknown): value is ConfusionMatrix {
  if (!isObject(value) || !Array.isArray(value.classes) || !Array.isArray(value.counts)) return false;
  const { length } = value.classes;
  return (
    value.classes.every((name) => typeof name === 'string') &&
    value.counts.length === length &&
    value.counts.every((row) => isShape(row) && row.length === length)
  );
}

export function readConfusion(runFolder: string, split: Split): ConfusionMatrix | undefined {
  const file = resultsFile(runFolder, split);
  const matrix = readJsonObject(file)[CONFUSION_KEY];
  if (matrix === undefined || isConfusionMatrix(matrix)) return matrix;
  throw new InputError(`${file}: its ${CONFUSION_KEY} is malformed. Correct or remove the file.`);
}

/** results/<split>-mistakes.json: the rows that the final weights got most wrong, the worst first. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isCount, readJsonObject, writeJson } from '../checkpoint/json-file.ts';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { RESULTS_FOLDER, type Split } from './results.ts';

/** A row as the model was given it. */
export interface Example {
  /** Its texts or features. */
  fields: [name: string, value: string][];
  /** A PNG, in base64. */
  image?: string;
}

export interface Mistake extends Example {
  /** In the split, from 0. */
  row: number;
  origin?: string;
  /** What mistakes are ranked by. */
  error: number;
  /** What the model said, beside the `label`. */
  outcome: Record<string, unknown>;
}

function mistakesFile(runFolder: string, split: Split): string {
  return join(runFolder, RESULTS_FOLDER, `${split}-mistakes.json`);
}

export function writeMistakes(runFolder: string, split: Split, mistakes: readonly Mistake[]): void {
  writeJson(mistakesFile(runFolder, split), { mistakes });
}

function isMistake(value: unknown): value is Mistake {
  if (!isObject(value) || !Array.isArray(value.fields)) return false;
  const isText = (part: unknown): boolean => typeof part === 'string';
  return (
    isCount(value.row) &&
    isObject(value.outcome) &&
    [value.origin ?? '', value.image ?? ''].every(isText) &&
    value.fields.every((field) => Array.isArray(field) && field.length === 2 && field.every(isText))
  );
}

/** Undefined if none were looked for. */
export function readMistakes(runFolder: string, split: Split): Mistake[] | undefined {
  const file = mistakesFile(runFolder, split);
  if (!existsSync(file)) return undefined;
  const { mistakes } = readJsonObject(file);
  if (Array.isArray(mistakes) && mistakes.every(isMistake)) return mistakes;
  throw new InputError(`${file}: its mistakes are malformed. Correct or remove the file.`);
}

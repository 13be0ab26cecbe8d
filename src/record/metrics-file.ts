/** metrics.jsonl: one JSON object a line, in step order. */
import { existsSync, readFileSync } from 'node:fs';
import { replaceFile } from '../checkpoint/durable.ts';
import { isCount } from '../checkpoint/json-file.ts';
import { isObject } from '../common/is-object.ts';

const NON_FINITE: readonly unknown[] = ['NaN', 'Infinity', '-Infinity'];

/** JSON has no NaN or infinities. `Number` and Python's `float` both read these strings back. */
export function jsonNumber(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** The reverse of `jsonNumber`; undefined for anything else. */
export function numberFromJson(value: unknown): number | undefined {
  return typeof value === 'number' || NON_FINITE.includes(value) ? Number(value) : undefined;
}

export function metricsLine(step: number, epoch: number, values: readonly [string, number][]): string {
  const fields = values.map(([key, value]) => `,${JSON.stringify(key)}:${JSON.stringify(jsonNumber(value))}`);
  return `{"step":${step},"epoch":${epoch}${fields.join('')}}\n`;
}

function parseLine(line: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Drops torn lines and those after `step`. Returns the keys already recorded at `step`. */
export function rewindMetrics(file: string, step: number): Set<string> {
  const keys = new Set<string>();
  if (!existsSync(file)) return keys;
  const text = readFileSync(file, 'utf8');
  let kept = '';
  for (const line of text.split('\n').map((raw) => raw.trim())) {
    const values = parseLine(line);
    if (typeof values?.step !== 'number' || values.step > step) continue;
    kept += `${line}\n`;
    if (values.step === step) for (const key of Object.keys(values)) keys.add(key);
  }
  if (kept !== text) replaceFile(file, [kept]);
  return keys;
}

/** Each whole line, also while a run is adding to the file. */
export function* readMetricLines(file: string): Generator<Record<string, unknown> & { step: number }> {
  if (!existsSync(file)) return;
  // A long run's file can outgrow the longest string.
  const bytes = readFileSync(file);
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = bytes.indexOf('\n', start) + 1 || bytes.length;
    const values = parseLine(bytes.toString('utf8', start, end));
    if (isCount(values?.step)) yield values as { step: number };
  }
}

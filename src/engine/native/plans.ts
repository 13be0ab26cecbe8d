/** Keeps oneDNN's prepared primitives, and runs them in any storage format. */
import { type FloatArray, FORMATS, type Format, formatOf } from '../formats.ts';
import { addon, type Plan } from './addon.ts';
import { type RowWork, runWidened } from './widen.ts';

/** Batches of text vary in length, so the shapes have no end. */
const MOST_PLANS = 1024;

export const FP32 = FORMATS.indexOf('fp32');

const plans = new Map<string, Plan>();

/** The instructions that oneDNN uses here. The addon's own products have been measured against it only with AVX-512. */
export const cpu = { hasAvx512: false, hasBf16: false, hasAmx: false, multipliesPairs: false };

/** For when the engine starts. Plans are made for a thread count. */
export function resetPlans(): void {
  plans.clear();
  const instructions = addon.instructionSet();
  cpu.hasAvx512 = /avx512|avx10/.test(instructions);
  cpu.hasBf16 = /bf16|amx|fp16|avx10/.test(instructions);
  cpu.hasAmx = /amx/.test(instructions);
  cpu.multipliesPairs = cpu.hasBf16 && !cpu.hasAmx && addon.multipliesPairs();
}

/** Whether the addon's own tiles are the way to multiply these. */
export function suitsTiles(values: FloatArray): boolean {
  const format = formatOf(values);
  return format === 'fp32' ? cpu.hasAvx512 : format === 'bf16' && cpu.multipliesPairs;
}

export function accelerates(format: Format): boolean {
  return format === 'fp32' || (format === 'bf16' && cpu.hasBf16);
}

export function cached(key: string, make: () => Plan): Plan {
  let plan = plans.get(key);
  if (!plan) {
    if (plans.size >= MOST_PLANS) plans.delete(plans.keys().next().value as string);
    plan = make();
    plans.set(key, plan);
  }
  return plan;
}

/** Widens to fp32 where 16 bits cannot be computed in. `planFor` gets the addon's number for the format to use. */
export function run(planFor: (rows: number, format: number) => Plan, work: RowWork, mustWiden = false): void {
  const { rows, first, second, output, extra } = work;
  const format = formatOf(first);
  if (format !== 'fp32' && (mustWiden || !accelerates(format)))
    runWidened((count) => planFor(count, FP32), work);
  else if (second) addon.runPlan(planFor(rows, FORMATS.indexOf(format)), first, second, output, extra);
  else addon.runPlan(planFor(rows, FORMATS.indexOf(format)), first, output, extra);
}

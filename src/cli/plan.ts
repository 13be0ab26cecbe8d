/** `trainer plan` */
import { messageOf } from '../common/errors.ts';
import { loadRecipe } from '../recipe/load.ts';
import { keyPathOf } from '../run/job.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { describePlan } from './views/plan-text.ts';

export interface PlanOptions {
  set?: string[];
  workers?: number;
  format: 'text' | 'json';
}

export async function printPlan(file: string, { set, workers, format }: PlanOptions): Promise<void> {
  const { recipe, warnings, errorAt } = loadRecipe(file, set);
  for (const warning of warnings) printProgress(warning);
  // TensorFlow.js loads only now, so that a mistake in the recipe is reported at once.
  const { planRun } = await import('../run/plan/plan.ts');
  const plan = await planRun(recipe, workers).catch((error: unknown): never => {
    const keyPath = keyPathOf(error);
    throw keyPath === undefined ? error : errorAt(keyPath, messageOf(error));
  });
  for (const warning of plan.warnings) printProgress(warning);
  await printResult(format === 'json' ? JSON.stringify(plan, null, 2) : describePlan(plan));
}

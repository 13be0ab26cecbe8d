/** The heads of a multi-task recipe, and the columns that a recipe predicts. */
import type { Recipe, TaskConfig } from './recipe.ts';

export type HeadConfig = Extract<TaskConfig, { type: 'multi-task' }>['heads'][string];

/** What predicts one kind of label: a whole task, or one of its heads. */
export type LabelConfig = HeadConfig | Extract<TaskConfig, { type: HeadConfig['type'] }>;

export interface NamedHead {
  name: string;
  columns: string[];
  config: HeadConfig;
}

/** In the order of the model's outputs, which is by name. */
export function headsOf(task: TaskConfig): NamedHead[] {
  if (task.type !== 'multi-task') return [];
  return Object.entries(task.heads).map(([name, config]) => ({
    name,
    columns: config.label ?? [name],
    config,
  }));
}

export function readsLabels({ type }: TaskConfig): boolean {
  return type !== 'gan' && type !== 'contrastive';
}

/** Empty if the recipe names none. */
export function labelColumns({ data, task }: Pick<Recipe, 'data' | 'task'>): string[] {
  if (task.type !== 'multi-task') return [data.label ?? []].flat();
  return [...new Set(headsOf(task).flatMap(({ columns }) => columns))];
}

export type DistillConfig = NonNullable<Extract<TaskConfig, { type: 'classification' }>['distill']>;

export function distillOf(task: { type?: string; distill?: DistillConfig }): DistillConfig | undefined {
  return task.distill;
}

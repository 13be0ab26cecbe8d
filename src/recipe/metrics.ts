import type { PluginChoice } from '../plugins/choice.ts';
import { pluginMetricDirection } from '../plugins/registry.ts';
import { headsOf, type LabelConfig } from './heads.ts';
import type { TaskConfig } from './recipe.ts';

const LOWER_IS_BETTER = ['loss', 'mae', 'rmse', 'perplexity', 'discriminator_loss', 'swd'];
const HIGHER_IS_BETTER =
  /^(accuracy(_.*)?|top_k_accuracy|precision|recall(_at_\d+)?|(micro_)?f1|auroc|r2|mrr|(real|fake)_score)$/;

export function isBuiltInMetric(name: string): boolean {
  return LOWER_IS_BETTER.includes(name) || HIGHER_IS_BETTER.test(name);
}

/** Among an evaluation's metrics are its rows' count and each head's, which are no scores. */
export function isRowCount(name: string): boolean {
  return /(^|\/)count$/.test(name);
}

export function pluginMetricsOf(task: TaskConfig): PluginChoice[] {
  return ('metrics' in task && task.metrics) || [];
}

/** A single head's accuracy is the task's. */
export function headAccuracies(heads: readonly string[]): string[] {
  return heads.length > 1 ? heads.map((head) => `accuracy_${head}`) : [];
}

function metricsOf(task: TaskConfig | LabelConfig): string[] {
  const topK = 'top_k' in task && task.top_k !== undefined ? ['top_k_accuracy'] : [];
  switch (task.type) {
    case 'classification':
      return ['accuracy', ...topK, 'precision', 'recall', 'f1', 'auroc'];
    case 'regression':
      return ['mae', 'rmse', 'r2'];
    case 'multi-label':
      return ['accuracy', 'precision', 'recall', 'f1', 'micro_f1'];
    case 'multi-task':
      return headsOf(task).flatMap(({ name, config }) =>
        ['loss', ...metricsOf(config)].map((metric) => `${name}/${metric}`),
      );
    case 'contrastive':
      return ['recall_at_1', 'recall_at_5', 'mrr'];
    case 'language-model':
      return ['accuracy', ...topK, 'perplexity'];
    case 'gan':
      return ['discriminator_loss', 'real_score', 'fake_score', 'swd'];
    case 'preference':
      return ['accuracy', ...headAccuracies(task.heads)];
  }
}

/** The keys that an evaluation of `task` writes, such as `validation/loss`. */
export function validationMetrics(task: TaskConfig): string[] {
  const ofPlugins = pluginMetricsOf(task).map(({ name }) => name);
  return ['loss', ...metricsOf(task), ...ofPlugins].map((metric) => `validation/${metric}`);
}

/** Takes a metric's name with or without its split and head. */
export function higherIsBetter(metric: string): boolean {
  const name = metric.slice(metric.lastIndexOf('/') + 1);
  const better = pluginMetricDirection(name);
  return better ? better === 'higher' : !LOWER_IS_BETTER.includes(name);
}

import type { PluginChoice } from '../../plugins/choice.ts';
import { pluginMetricsOf } from '../metrics.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';

/** What they record is named after them. */
function refuseRepeats(
  choices: readonly PluginChoice[],
  keyPath: string,
  refuse: RuleContext['refuse'],
): void {
  for (const [at, { name }] of choices.entries()) {
    if (choices.findIndex((other) => other.name === name) < at)
      refuse(`${keyPath}.${at}`, `${keyPath} lists "${name}" twice. Define it again under another name.`);
  }
}

export const pluginRules: Rule[] = [
  rule(['task'], ({ task }, { refuse }) => refuseRepeats(pluginMetricsOf(task), 'task.metrics', refuse)),
  rule(['callbacks'], ({ callbacks = [] }, { refuse }) => refuseRepeats(callbacks, 'callbacks', refuse)),
];

/** Plugins' metrics over one evaluation. Every rank sees every row in order, so no layout changes them. */
import type { PluginChoice } from '../../plugins/choice.ts';
import type { Outcome } from '../../plugins/definitions.ts';
import { use } from '../../plugins/registry.ts';
import type { Metrics } from '../events.ts';

export interface PluginMetrics {
  add(outcomes: readonly object[]): void;
  results(): Metrics;
}

export function startPluginMetrics(choices: readonly PluginChoice[] = []): PluginMetrics | undefined {
  if (choices.length === 0) return undefined;
  const metrics = choices.map((choice) => {
    const { definition, options, run } = use('metric', choice);
    return { name: choice.name, run, tally: run(() => definition.start(options)) };
  });
  return {
    add(outcomes): void {
      for (const { run, tally } of metrics) {
        run(() => {
          for (const outcome of outcomes) tally.add(outcome as Outcome);
        });
      }
    },
    results(): Metrics {
      const entries = metrics.map(({ name, run, tally }) =>
        run(() => {
          const value = tally.result();
          if (typeof value !== 'number') throw new Error(`result must give a number, not ${typeof value}.`);
          return [name, value];
        }),
      );
      return Object.fromEntries(entries);
    },
  };
}

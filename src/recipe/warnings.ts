/** What runs, but is probably not what was meant. */
import { type Diagnostic, diagnose } from './diagnostic.ts';
import type { Recipe } from './recipe.ts';
import { find, type Node, placeOf } from './yaml/tree.ts';

export function warningsFor(
  { data, task, schedule, train, precision, strategy }: Recipe,
  tree: Node,
): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  const warn = (keyPath: string, message: string): void => {
    warnings.push(diagnose(placeOf(find(tree, keyPath).node), message, 'warning'));
  };
  if (train.steps !== undefined && schedule.warmup > train.steps) {
    warn(
      'schedule.warmup',
      `The warm-up outlasts the run's ${train.steps} steps, so the rate never reaches lr.`,
    );
  }
  // A gan draws its samples at that interval too.
  if (
    data.validation === undefined &&
    task.type !== 'gan' &&
    !['epoch', 'never'].includes(String(train.evaluate_every))
  ) {
    warn('train.evaluate_every', 'There is no data.validation to evaluate.');
  }
  if (precision.type === 'fp32' && precision.loss_scale !== 'none') {
    warn('precision.loss_scale', 'fp32 has no need of loss scaling.');
  }
  if (
    strategy.type === 'sharded' &&
    (strategy.workers ?? 2) % (strategy.shard_size ?? 1) !== 0 &&
    !strategy.nodes
  ) {
    warn(
      'strategy.shard_size',
      "shard_size does not divide this node's workers, so the run needs a launcher to add more.",
    );
  }
  return warnings;
}

import { type Tensor, tf } from '../engine/tfjs.ts';
import { addChainedOps } from '../plugins/chained-ops.ts';
import { withoutChance } from '../plugins/chance.ts';
import type { PluginChoice } from '../plugins/choice.ts';
import { use } from '../plugins/registry.ts';

/** One loss for each row. The plugin is sought only when it is called, since prediction does without it. */
export function pluginLoss(choice: PluginChoice): (output: Tensor, target: Tensor) => Tensor {
  return (output, target) => {
    const { definition, options, run } = use('loss', choice);
    addChainedOps(tf);
    return run(() => {
      const losses = withoutChance(() => definition.compute(output, target, options));
      const [rows] = output.shape;
      if (losses instanceof tf.Tensor && losses.rank === 1 && losses.size === rows) return losses;
      const given = losses instanceof tf.Tensor ? `the shape [${losses.shape.join(', ')}]` : typeof losses;
      throw new Error(
        `compute must give one loss for each row, in a tensor of shape [${rows}], not ${given}.`,
      );
    });
  };
}

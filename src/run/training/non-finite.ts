/** Explains a step whose loss or gradient is not finite. */
import { gatherObjects } from '../../distributed/objects.ts';
import { type OpCall, withOpWatcher } from '../../engine/op-watch.ts';
import { parametersOf } from '../../nn/module.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Network } from '../network.ts';

/** Repeats `passes`, watching every op, and names the first that gives a non-finite value on any worker. */
export function firstNonFinite({ engine, model, world }: Network, passes: () => void): string | undefined {
  const layers = new Map(
    parametersOf(model).map(({ tensor, name }) => [tensor, name.replace(/\.[^.]*$/, '')]),
  );
  let calls = 0;
  let lastLayer = 'the input';
  let first: { call: number; place: string } | undefined;

  function placeOf({ name, direction, inputs }: OpCall): string {
    const layer = Object.values(inputs)
      .map((input) => input && layers.get(input))
      .find(Boolean);
    lastLayer = layer ?? lastLayer;
    const neighbour = `${direction === 'forward' ? 'after' : 'before'} ${lastLayer}`;
    const what = /crossEntropy$/i.test(name)
      ? 'the loss'
      : layer
        ? `${layer} (${name})`
        : `the ${name} ${neighbour}`;
    return `${what}, in the ${direction} pass`;
  }

  withOpWatcher(
    (call) => (results) => {
      const place = placeOf(call);
      const isBad = results.some(
        (result) => result && !Number.isFinite(engine.math.norm(engine.valuesOf(result), Infinity)),
      );
      if (isBad) first ??= { call: calls, place };
      calls++;
    },
    passes,
  );
  const found = gatherObjects(world, first).filter((finding) => finding !== undefined);
  return found.sort((a, b) => a.call - b.call)[0]?.place;
}

export function adviceFor({ precision, train, strategy }: Recipe): string {
  const gentler = `Lower optimizer.lr, add schedule.warmup${train.clip_norm ? '' : ' or train.clip_norm'}, and look for extreme values in the data.`;
  if (strategy.type !== 'single' && strategy.gradient_exchange === 'fp16')
    return `fp16 ends at 65504: set strategy.gradient_exchange to bf16. ${gentler}`;
  if (precision.type !== 'fp16') return gentler;
  const scale = typeof precision.loss_scale === 'number' ? 'set precision.loss_scale to dynamic, ' : '';
  return `fp16 ends at 65504: ${scale}use precision bf16, or name the layer at fault in precision.fp32. ${gentler}`;
}

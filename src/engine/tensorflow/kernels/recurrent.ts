/** The definition's steps, on the device. The backward pass takes them again, so no step's tensors are kept. */
import type { Kernel } from '../../engine.ts';
import { stepsOf, takeSteps } from '../../ops/recurrence.ts';
import { withTape } from '../../tape.ts';
import { type Tensor, tf } from '../../tfjs.ts';
import { cast, gatherRows, indexTensor, wide } from '../tensors.ts';

export const recurrent: Kernel<'recurrent'> = (inputs, options, { format, hold }) => {
  const { sizes, rows, places } = stepsOf(options, inputs.x.shape[0]);
  const toSteps = (tensor: Tensor): Tensor => gatherRows(wide(tensor), indexTensor(rows));
  const toRows = (tensor: Tensor): Tensor => cast(gatherRows(tensor, indexTensor(places)), format);
  const withZeros = (tensor: Tensor): Tensor =>
    tf.pad(tensor, [
      [0, 1],
      [0, 0],
    ]);
  const statesOf = (...[x, inputWeight, stateWeight, inputBias, stateBias]: Tensor[]): Tensor =>
    takeSteps({ x, inputWeight, stateWeight, inputBias, stateBias }, options.cell, sizes);

  const given = [
    toSteps(inputs.x),
    inputs.inputWeight,
    inputs.stateWeight,
    inputs.inputBias,
    inputs.stateBias,
  ];
  const held = given.map(hold);
  return {
    output: toRows(statesOf(...held)),
    backward(dy) {
      const [dx, inputWeight, stateWeight, inputBias, stateBias] = withTape(null, () =>
        tf.grads(statesOf)(held, withZeros(toSteps(dy))),
      );
      return { x: toRows(withZeros(dx)), inputWeight, stateWeight, inputBias, stateBias };
    },
  };
};

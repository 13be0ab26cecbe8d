import { ExpectedError, messageOf } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { elementCount } from '../common/shape.ts';
import { tf } from '../engine/tfjs.ts';
import { expectInput, type ModelBuilder } from './context.ts';
import { type Adopted, adoptLayersModel } from './layers-model/adopt.ts';
import { reviveLayersModel } from './layers-model/revive.ts';

export const tfjs: ModelBuilder<'tfjs'> = (root, { path }, context) => {
  const input = expectInput(context, 'features', 'image');
  const refusal = (reason: string): Error => context.errorAt('model.path', printable(reason));
  const unit = root.newUnit();
  let adopted: Adopted;
  try {
    adopted = adoptLayersModel(unit, () => reviveLayersModel(path), context);
  } catch (error) {
    throw refusal(error instanceof ExpectedError ? error.message : `${path}: ${messageOf(error)}`);
  }

  const { layer, inputShape, outputShape } = adopted;
  const held = input.kind === 'image' ? [input.height, input.width, input.channels] : [input.size];
  const shape = inputShape.map((side, axis) => side ?? held[axis]);
  // A model may take its images flat or without their one channel, or a row as a series.
  const sides = (all: number[]): string => String(all.filter((side) => side !== 1));
  const isFlat = shape.length === 1 || held.length === 1;
  if (isFlat ? elementCount(shape) !== elementCount(held) : sides(shape) !== sides(held))
    throw refusal(`This model takes ${shape.join('×')} values a row, and the data has ${held.join('×')}.`);
  if (outputShape.length !== 1 || outputShape[0] !== context.outputs)
    throw refusal(
      `This model gives ${outputShape.join('×')} values a row, and the data needs ${context.outputs}.`,
    );
  return unit.guard((x, pass) => layer(tf.reshape(x, [x.shape[0], ...shape]), pass));
};

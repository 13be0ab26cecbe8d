import type { BuiltModel } from '../../models/index.ts';
import { isInAdapter, isInHead, type Origin } from '../../models/pretrained/index.ts';
import type { Storage } from '../../nn/flat-unit.ts';
import { parametersOf } from '../../nn/module.ts';
import type { Parameter } from '../../nn/parameter.ts';
import { selectParameters } from '../../nn/select.ts';
import { storageUnder } from '../../precision/storage.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { KeyError } from '../job.ts';

/** How a recipe has each parameter stored. */
export function planStorage(
  { mode, precision, model: { freeze } }: Recipe,
  model: BuiltModel,
): (parameter: Parameter) => Storage {
  const select = (keyPath: string, patterns: readonly string[] = []): Set<Parameter> =>
    selectParameters(model, patterns, (place, message) => new KeyError(`${keyPath}.${place}`, message));
  const frozen = select('model.freeze', freeze);
  for (const parameter of parametersOf(model)) if (parameter.isFrozen) frozen.add(parameter);
  const { origin } = model;
  for (const parameter of origin?.recipe.lora ? parametersOf(model) : []) {
    if (!isInAdapter(parameter.name) && !isInHead(origin as Origin, parameter.name)) frozen.add(parameter);
  }
  const exempt = select('precision.fp32', precision.type === 'fp32' ? [] : precision.fp32);
  if (mode === 'train' && frozen.size === parametersOf(model).length) {
    throw new KeyError('model.freeze', 'Every parameter is frozen, which leaves nothing to train.');
  }
  return (parameter) => {
    const storage = storageUnder(precision, parameter, exempt.has(parameter));
    // A test scores the weights as they were saved.
    if (mode === 'test') return { weights: 'fp32', pinsFp32: storage.pinsFp32 };
    return frozen.has(parameter) ? { ...storage, gradient: undefined } : storage;
  };
}

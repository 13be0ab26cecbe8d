/** A run that starts from another's weights or checkpoint. */

import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { MANIFEST_FILE, readManifest } from '../../checkpoint/manifest.ts';
import { descriptionBeside } from '../../checkpoint/model-folder.ts';
import { prefixed } from '../../checkpoint/store.ts';
import { type LoadedData, loadData } from '../../data/load.ts';
import type { Model } from '../../nn/module.ts';
import type { Parameter } from '../../nn/parameter.ts';
import { updateRule } from '../../optim/rules.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { weightsConfigOf } from '../../recipe/sections/weights.ts';
import { KeyError } from '../job.ts';
import { fitTeacher } from '../teacher/fit.ts';
import { optimizerOf } from '../training/objective.ts';
import { requireFit } from './weight-match.ts';

export const WEIGHTS_PREFIX = 'model/';
export const OPTIMIZER_PREFIX = 'optimizer/';
export const AVERAGE_PREFIX = 'average/';

/** Weights from a model folder are tested with the preprocessing they were trained with. */
export async function loadDataForWeights(recipe: Recipe): Promise<LoadedData> {
  const weights = weightsConfigOf(recipe.model)?.file;
  const saved = weights === undefined ? undefined : descriptionBeside(weights)?.preprocessing;
  const data = await loadData(recipe, recipe.mode === 'test' ? saved : undefined);
  if (
    weights !== undefined &&
    saved &&
    !isDeepStrictEqual(JSON.parse(JSON.stringify(data.preprocessing)), saved)
  ) {
    data.warnings.push(
      `${dirname(weights)}: was trained with other means, categories, classes or tokens than this data gives. Its weights must adapt to them.`,
    );
  }
  return fitTeacher(recipe, data);
}

/** Refuses a `checkpoint.resume` that this recipe cannot go on from. */
export function checkNamedCheckpoint(
  recipe: Recipe,
  model: Model,
  trained: readonly Parameter[],
  totalSteps: number,
): void {
  const { resume } = recipe.checkpoint;
  // A folder that is no checkpoint is the run folder's to judge: rotation may have removed it since.
  if (resume === 'auto' || resume === 'never' || !existsSync(join(resume, MANIFEST_FILE))) return;
  const { state, shards } = readManifest(resume);
  const shapes = new Map(shards.flatMap(({ pieces }) => pieces.map(({ tensor, shape }) => [tensor, shape])));
  requireFit(model, prefixed({ shapes, read() {} }, WEIGHTS_PREFIX).shapes, resume);
  const prefixesOf = (parameter: Parameter): string[] => [
    ...updateRule(optimizerOf(recipe, parameter)).slots.map((slot) => `${OPTIMIZER_PREFIX}${slot}/`),
    ...(recipe.train.ema_decay === undefined ? [] : [AVERAGE_PREFIX]),
  ];
  const lacking = trained
    .flatMap((parameter) => prefixesOf(parameter).map((prefix) => prefix + parameter.name))
    .find((name) => !shapes.has(name));
  if (lacking) {
    throw new KeyError(
      'checkpoint.resume',
      `This checkpoint has no ${lacking}. Use the optimizer, model.freeze and train.ema_decay that it was trained with, or start from model.weights.`,
    );
  }
  if (recipe.train.pruning && state.step === totalSteps) {
    throw new KeyError(
      'checkpoint.resume',
      'This checkpoint is at the last step, which leaves none to prune in. Train for longer.',
    );
  }
  if (state.step > totalSteps) {
    throw new KeyError(
      'checkpoint.resume',
      `This checkpoint is at step ${state.step}, past the recipe's ${totalSteps}. Train for longer.`,
    );
  }
}

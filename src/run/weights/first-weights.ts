/** The weights that a run begins with: what `model.weights` gives, then a pretrained model's, and random ones for the rest. */

import { openHubWeights } from '../../checkpoint/hub-weights.ts';
import { openSafetensors } from '../../checkpoint/safetensors.ts';
import type { OpenTensors } from '../../checkpoint/tensor-source.ts';
import { matchesName } from '../../common/name-pattern.ts';
import { randomKey } from '../../common/random.ts';
import type { TensorSource } from '../../common/tensor-slice.ts';
import type { BuiltModel } from '../../models/index.ts';
import { isInHead } from '../../models/pretrained/index.ts';
import { type Model, parametersOf } from '../../nn/module.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { type WeightsConfig, weightsConfigOf } from '../../recipe/sections/weights.ts';
import { KeyError } from '../job.ts';
import { loadWeights, type Network } from '../network.ts';
import { planPretrained } from './pretrained-weights.ts';
import { compareShapes, listed, misfit, shapesOf, type WeightsPlan } from './weight-match.ts';

/** What PyTorch's wrappers put before every name: DistributedDataParallel's, and `torch.compile`'s. */
const WRAPPER_PREFIX = /^(?:module\.|_orig_mod\.)+/;

function planWeights(config: WeightsConfig, model: Model, found: TensorSource['shapes']): WeightsPlan {
  const { file, strict, strip_prefix: stripped = '', add_prefix: added = '', skip = [] } = config;
  const names = [...found.keys()];
  if (
    !names.some((name) => [name, name.replace(WRAPPER_PREFIX, '')].some((form) => form.startsWith(stripped)))
  ) {
    throw new KeyError(
      'model.weights.strip_prefix',
      `No name in ${file} starts with "${stripped}". ${listed('It holds', names)}`,
    );
  }
  const rename = (name: string): string => {
    const bare = stripped !== '' && name.startsWith(stripped) ? name : name.replace(WRAPPER_PREFIX, '');
    return added + (bare.startsWith(stripped) ? bare.slice(stripped.length) : bare);
  };
  const renamed = new Map(names.map((name) => [rename(name), name]));
  const hidden = names.find((name) => renamed.get(rename(name)) !== name);
  if (hidden !== undefined) {
    throw new KeyError(
      'model.weights',
      `${file} has both ${hidden} and ${renamed.get(rename(hidden))}, which name one tensor here. Remove one.`,
    );
  }

  const wanted = shapesOf(model);
  const known = [...new Set([...wanted.keys(), ...renamed.keys()])];
  const idle = skip.findIndex((pattern) => !known.some((name) => matchesName(pattern, name)));
  if (idle >= 0)
    throw new KeyError(
      `model.weights.skip.${idle}`,
      `"${skip[idle]}" matches nothing in the model or the file.`,
    );
  const isKept = ([name]: readonly [string, unknown]): boolean =>
    !skip.some((pattern) => matchesName(pattern, name));
  const offered = [...renamed]
    .filter(isKept)
    .map(([name, original]) => [name, found.get(original) ?? []] as const);
  const { fitting, differences } = compareShapes(new Map([...wanted].filter(isKept)), new Map(offered));

  if (fitting.length === 0)
    throw misfit(
      file,
      differences,
      'Nothing would be loaded. Check model.weights.strip_prefix and add_prefix.',
    );
  if (strict && differences.length > 0) {
    throw misfit(
      file,
      differences,
      'To load what fits, write model.weights as {file, strict: false}, or name the rest in its skip.',
    );
  }
  const details = [
    ...listed(
      'skipped',
      known.filter((name) => !isKept([name, name])),
    ),
    ...differences,
  ];
  return {
    stored: new Map(fitting.map((name) => [name, renamed.get(name) as string])),
    report:
      details.length === 0
        ? []
        : [`${file}: loaded ${fitting.length} of the model's ${wanted.size} tensors.`, ...details],
  };
}

type Supplier = WeightsPlan & { file: TensorSource };

/** Calls `use` with the files that supply weights, the one that wins first. */
function withSuppliers<Result>(
  recipe: Recipe,
  model: BuiltModel,
  use: (suppliers: Supplier[]) => Result,
): Result {
  const config = weightsConfigOf(recipe.model);
  const opened: OpenTensors[] = [];
  const kept = (file: OpenTensors): OpenTensors => opened[opened.push(file) - 1];
  try {
    const suppliers: Supplier[] = [];
    if (config) {
      const file = kept(openSafetensors(config.file));
      suppliers.push({ file, ...planWeights(config, model, file.shapes) });
    }
    for (const [prefix, origin] of model.origin ? [['', model.origin] as const] : (model.origins ?? []))
      suppliers.push(planPretrained(model, origin, kept(openHubWeights(origin.recipe.path)), prefix));
    return use(suppliers);
  } finally {
    for (const file of opened) file.close();
  }
}

/** The tensors of a pretrained model's head that no file supplies. */
function newHead(model: BuiltModel, suppliers: Supplier[]): string[] {
  const isNew = (name: string): boolean => !suppliers.some(({ stored }) => stored.has(name));
  return [...shapesOf(model).keys()].filter(
    (name) => model.origin && isInHead(model.origin, name) && isNew(name),
  );
}

/** Refuses weights that do not fit, and says what they leave out. */
export function checkFirstWeights(recipe: Recipe, model: BuiltModel): string[] {
  return withSuppliers(recipe, model, (suppliers) => [
    ...suppliers.map(({ report }) => report.join('\n  ')).filter(Boolean),
    ...listed('New weights for the head', recipe.mode === 'train' ? newHead(model, suppliers) : []),
  ]);
}

export function requireTrainedHead(recipe: Recipe, model: BuiltModel): void {
  const [untrained] = withSuppliers(recipe, model, (suppliers) => newHead(model, suppliers));
  if (untrained === undefined) return;
  throw new KeyError(
    'mode',
    `There is no trained run to test, and the pretrained folder has no ${untrained} for this task. Train first, or name the run with --output.`,
  );
}

export function setFirstWeights({ recipe, network }: { recipe: Recipe; network: Network }): void {
  const { model } = network;
  const parameters = new Map(parametersOf(model).map((parameter) => [parameter.name, parameter]));
  withSuppliers(recipe, model, (suppliers) => {
    const read: TensorSource['read'] = (name, start, into) => {
      const supplier = suppliers.find(({ stored }) => stored.has(name));
      if (supplier) supplier.file.read(supplier.stored.get(name) as string, start, into);
      else parameters.get(name)?.initialize(randomKey(recipe.seed, 'weights', name), start, into);
    };
    loadWeights(network, { shapes: shapesOf(model), read }, 'model.weights');
  });
}

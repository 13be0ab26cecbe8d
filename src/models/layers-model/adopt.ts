/** Takes over a LayersModel: its graph still calls its layers, but their weights and random numbers are ours. */
import type { LayersModel, LayerVariable, layers as stock } from '@tensorflow/tfjs-layers';
import { randomKey } from '../../common/random.ts';
import { onCpuBackend } from '../../engine/cpu-fallback.ts';
import { layers, type Tensor, tf } from '../../engine/tfjs.ts';
import type { Scope } from '../../nn/module.ts';
import { batchNorm } from '../../nn/norms.ts';
import type { Parameter } from '../../nn/parameter.ts';
import type { Layer, Pass } from '../../nn/pass.ts';
import { withSeededChance } from '../../plugins/chance.ts';
import type { ModelContext } from '../context.ts';
import { RANDOM_LAYERS, refusalOf } from './refusals.ts';
import { STAND_INS, type StockFields } from './stand-ins.ts';

export interface Adopted {
  layer: Layer;
  /** Whether it draws random numbers in training. */
  isRandom: boolean;
  /** Of one row. Null stands for any size. */
  inputShape: Array<number | null>;
  outputShape: Array<number | null>;
}

interface NormFields
  extends Record<'gamma' | 'beta' | 'movingMean' | 'movingVariance', LayerVariable | undefined> {
  axis: number;
  epsilon: number;
  momentum: number;
}

const isModel = (layer: stock.Layer): layer is LayersModel => layer instanceof layers.LayersModel;

/** Each layer once, named by its place: the library's own names count the layers that a process has made. */
function leavesOf(model: LayersModel, scope: Scope, found = new Map<stock.Layer, Scope>()): typeof found {
  for (const [place, layer] of model.layers.entries()) {
    if (isModel(layer)) leavesOf(layer, scope.child(`layers.${place}`), found);
    else if (!found.has(layer)) found.set(layer, scope.child(`layers.${place}`));
  }
  return found;
}

function valuesOf(variable: LayerVariable): Float32Array {
  return Float32Array.from(variable.read().dataSync());
}

function declare(scope: Scope, name: string, variable: LayerVariable): Parameter {
  const values = valuesOf(variable);
  const parameter = scope.parameter(name, variable.shape as number[], (_key, start, into) =>
    into.set(values.subarray(start, start + into.length)),
  );
  return Object.assign(parameter, { isFrozen: !variable.trainable });
}

function adoptWeights(layer: stock.Layer, scope: Scope): void {
  const names = layer.weights.map(({ originalName }) => originalName.replace(/^.*\//, ''));
  for (const [at, variable] of layer.weights.entries()) {
    const isShared = names.indexOf(names[at]) !== names.lastIndexOf(names[at]);
    const parameter = declare(scope, isShared ? `${at}.${names[at]}` : names[at], variable);
    if (parameter.shape.length > 1) parameter.outputAxis = parameter.shape.length - 1;
    variable.read = (): Tensor => parameter.tensor;
    variable.write = (): never => {
      throw new Error(`The layer ${layer.name} writes to its own weights, which only the optimizer may do.`);
    };
  }
}

/** Ours, starting from the stock layer's numbers. */
function adoptBatchNorm(layer: stock.Layer, scope: Scope): Layer {
  const {
    axis,
    epsilon: eps,
    momentum,
    gamma,
    beta,
    movingMean,
    movingVariance,
  } = layer as unknown as NormFields;
  const shape = layer.getInputAt(0) as unknown as { shape: number[] };
  if (axis !== -1 && axis !== shape.shape.length - 1)
    throw new Error(`The layer ${layer.name} must normalise its last axis. Use channelsLast.`);
  const variables: Partial<Record<string, LayerVariable>> = {
    weight: gamma,
    bias: beta,
    running_mean: movingMean,
    running_var: movingVariance,
  };
  const preset: Pick<Scope, 'parameter' | 'statistic'> = {
    parameter(name, size, initialize): Parameter {
      const variable = variables[name];
      if (variable) return declare(scope, name, variable);
      return Object.assign(scope.parameter(name, size, initialize), { isFrozen: true });
    },
    statistic(name, size, initial): Float32Array {
      const values = scope.statistic(name, size, initial);
      values.set(valuesOf(variables[name] as LayerVariable));
      return values;
    },
  };
  const channels = movingMean?.shape[0] as number;
  return batchNorm(preset, { channels, relu: false, eps, momentum: 1 - momentum });
}

/** A task takes scores, and makes the probabilities itself. */
function dropFinal(name: 'softmax' | 'sigmoid', model: LayersModel): void {
  const last = model.outputs[0].sourceLayer;
  const fields = last as unknown as StockFields;
  if (isModel(last)) dropFinal(name, last);
  else if (last.getClassName().toLowerCase() === name) last.call = (x): Tensor => tf.clone([x].flat()[0]);
  else if (fields.activation?.getClassName() === name)
    fields.activation = { getClassName: () => 'linear', apply: (x) => x };
}

function take(model: LayersModel, scope: Scope, { target, outputs }: ModelContext): Adopted {
  if (model.inputs.length !== 1 || model.outputs.length !== 1)
    throw new Error('A LayersModel must have one input and one output.');
  const leaves = leavesOf(model, scope);
  for (const layer of leaves.keys()) {
    const refusal = refusalOf(layer);
    if (refusal) throw new Error(`The layer ${layer.name} ${refusal}.`);
  }
  // One of another width is a part of a larger model, such as a gate, and means what it says.
  if (target.kind !== 'value' && model.outputs[0].shape.at(-1) === outputs)
    dropFinal(target.kind === 'multi-label' ? 'sigmoid' : 'softmax', model);

  // A layer or a model that is made untrainable does not tell its weights.
  const trained = new Set(model.trainableWeights);
  for (const variable of model.weights) variable.trainable = trained.has(variable);

  let current: Pass;
  for (const [layer, place] of leaves) {
    const kind = layer.getClassName();
    const isNorm = kind === 'BatchNormalization';
    if (!isNorm) adoptWeights(layer, place);
    const standIn = isNorm
      ? adoptBatchNorm(layer, place)
      : STAND_INS[kind]?.(layer as unknown as StockFields, place);
    if (standIn) layer.call = (x): Tensor => tf.tidy(() => standIn([x].flat()[0], current));
  }
  return {
    layer(x, pass): Tensor {
      current = pass;
      return tf.tidy(() => model.apply(x, { training: pass.training !== undefined }) as Tensor);
    },
    isRandom: [...leaves.keys()].some((layer) => RANDOM_LAYERS.includes(layer.getClassName())),
    inputShape: model.inputs[0].shape.slice(1),
    outputShape: model.outputs[0].shape.slice(1),
  };
}

/** `scope` is inside a unit. The first weights are those that `create` leaves, with the seed behind its initializers. */
export function adoptLayersModel(scope: Scope, create: () => LayersModel, context: ModelContext): Adopted {
  return onCpuBackend(() => {
    const earliest = layers.layers.flatten().id;
    let model!: LayersModel;
    tf.tidy(() => {
      model = withSeededChance(randomKey(context.seed ?? 0, 'weights', scope.path), create);
    });
    if (!(model instanceof layers.LayersModel))
      throw new Error(
        'The function must return a LayersModel, without awaiting. For a model.json, use the model type tfjs.',
      );
    if ([...leavesOf(model, scope).keys()].some(({ id }) => id < earliest))
      throw new Error(
        'Make the model and its layers inside the function, so that the seed decides their weights.',
      );
    const originals = model.weights.map((variable) => variable.read());
    try {
      return take(model, scope, context);
    } finally {
      tf.dispose(originals);
    }
  });
}

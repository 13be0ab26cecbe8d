/** The layers a recipe lists, each sized by the shape that the one before it gives. */
import { elementCount } from '../common/shape.ts';
import { activate, chain, conv2d, dropout, flatten, globalAveragePool, linear, pool } from '../nn/layers.ts';
import type { Scope } from '../nn/module.ts';
import { batchNorm, layerNorm } from '../nn/norms.ts';
import type { Layer } from '../nn/pass.ts';
import type { Activation, LayerConfig } from '../recipe/recipe.ts';
import { expectInput, type ModelBuilder, type ModelContext } from './context.ts';
import { IMAGE_LAYERS } from './image-layers.ts';
import { pluginLayer } from './plugin.ts';

/** Of one sample: `[features]` or `[height, width, channels]`. */
type Shape = number[];

interface Site {
  scope: Scope;
  shape: Shape;
  context: ModelContext;
  /** The layers around this one, which may share a kernel with it. */
  previous?: LayerConfig;
  next?: LayerConfig;
  error(message: string): Error;
}

type LayerBuilder<Type extends LayerConfig['type']> = (
  config: LayerConfig & { type: Type },
  site: Site,
) => [Layer, Shape];

function ownUnit({ scope }: Site, build: (scope: Scope) => Layer): Layer {
  const unit = scope.newUnit();
  return unit.guard(build(unit));
}

function imageAt({ shape, error }: Site): Shape {
  if (shape.length !== 3) throw error('This layer needs images, and gets rows of features. Remove it.');
  return shape;
}

/** The height and width that a window spanning `span` pixels leaves. */
function slide(site: Site, span: number, stride: number, padding: number): Shape {
  const sides = imageAt(site).slice(0, 2);
  if (sides.some((side) => side + 2 * padding < span)) {
    throw site.error(
      `A window of ${span}×${span} does not fit the ${sides.join('×')} images that reach it. Add padding, or shrink them less before.`,
    );
  }
  return sides.map((side) => Math.floor((side + 2 * padding - span) / stride) + 1);
}

/** Whether a convolution's kernel can do the pooling after it, on a result of these sides. That is much faster. */
function poolsItself(
  convolution: LayerConfig | undefined,
  after: LayerConfig | undefined,
  sides: Shape,
): boolean {
  if (convolution?.type !== 'conv2d' || after?.type !== 'max-pool') return false;
  const { size, stride = size, padding } = after;
  const tiles = stride === size && padding === 0 && size <= 16 && sides.every((side) => side % size === 0);
  return tiles && ['none', 'relu'].includes(convolution.activation);
}

function pooling(kind: 'max' | 'average'): LayerBuilder<'max-pool' | 'avg-pool'> {
  return (config, site) => {
    const { size, stride = size, padding } = config;
    const shape = [...slide(site, size, stride, padding), site.shape[2]];
    const isDone = poolsItself(site.previous, config as LayerConfig, site.shape.slice(0, 2));
    return [isDone ? chain() : pool(kind, size, stride, padding), shape];
  };
}

const activation: LayerBuilder<Exclude<Activation, 'none'>> = ({ type }, { shape }) => [
  activate(type),
  shape,
];

const LAYERS: { [Type in LayerConfig['type']]: LayerBuilder<Type> } = {
  linear(config, site) {
    if (site.shape.length !== 1)
      throw site.error('A linear layer cannot read images. Put flatten before it.');
    const outputs = config.units ?? site.context.outputs;
    return [
      ownUnit(site, (scope) => linear(scope, { ...config, inputs: site.shape[0], outputs })),
      [outputs],
    ];
  },
  conv2d(config, site) {
    const { filters, kernel, stride, padding, dilation } = config;
    const sides = slide(site, dilation * (kernel - 1) + 1, stride, padding);
    const pooledBy =
      site.next?.type === 'max-pool' && poolsItself(config, site.next, sides) ? site.next.size : undefined;
    return [
      ownUnit(site, (scope) =>
        conv2d(scope, { ...config, inputs: site.shape[2], outputs: filters, pooledBy }),
      ),
      [...sides, filters],
    ];
  },
  'max-pool': pooling('max'),
  'avg-pool': pooling('average'),
  'global-avg-pool': (_, site) => [globalAveragePool, imageAt(site).slice(2)],
  'batch-norm'({ eps, momentum, activation: after }, site) {
    const options = { channels: site.shape[site.shape.length - 1], relu: after === 'relu', eps, momentum };
    return [
      ownUnit(site, (scope) => chain(batchNorm(scope, options), activate(options.relu ? 'none' : after))),
      site.shape,
    ];
  },
  'layer-norm': ({ eps }, site) => [
    ownUnit(site, (scope) => layerNorm(scope, { width: site.shape[site.shape.length - 1], eps })),
    site.shape,
  ],
  dropout: ({ rate }, { scope, shape }) => [dropout(scope, rate), shape],
  flatten: (_, { shape }) => [flatten, [elementCount(shape)]],
  ...IMAGE_LAYERS,
  plugin: (choice, { scope, shape, context }) => pluginLayer(scope, choice, shape, context),
  relu: activation,
  gelu: activation,
  'gelu-tanh': activation,
  silu: activation,
  tanh: activation,
  sigmoid: activation,
  'leaky-relu': activation,
};

/** Builds the list that the recipe has at `keyPath`, for samples of the shape `start`. Also gives the last shape. */
export function stackLayers(
  root: Scope,
  configs: readonly LayerConfig[],
  start: Shape,
  context: ModelContext,
  keyPath: string,
): [Layer[], Shape] {
  let shape = start;
  const layers = configs.map((layerConfig, place) => {
    const build = LAYERS[layerConfig.type] as LayerBuilder<LayerConfig['type']>;
    const error = (message: string): Error => context.errorAt(`${keyPath}.${place}`, message);
    const [previous, next] = [configs[place - 1], configs[place + 1]];
    const [layer, result] = build(layerConfig, {
      scope: root.child(`layers.${place}`),
      shape,
      context,
      previous,
      next,
      error,
    });
    shape = result;
    return layer;
  });
  return [layers, shape];
}

export const sequential: ModelBuilder<'sequential'> = (root, config, context) => {
  const input = expectInput(context, 'features', 'image');
  const { outputs, errorAt } = context;
  const start = input.kind === 'image' ? [input.height, input.width, input.channels] : [input.size];
  const [layers, shape] = stackLayers(root, config.layers, start, context, 'model.layers');
  if (shape.length !== 1 || shape[0] !== outputs) {
    const mend = shape.length === 1 ? 'a linear layer' : 'flatten and a linear layer';
    throw errorAt(
      `model.layers.${layers.length - 1}`,
      `The model ends with ${shape.join('×')} values a row, and the data needs ${outputs}. End with ${mend} that leaves units out.`,
    );
  }
  return chain(...layers);
};

/** What a stock layer may ask for that could not be honoured, or not in the same way under every strategy. */
import type { layers } from '@tensorflow/tfjs-layers';

const UNSEEDED = ['AlphaDropout', 'RandomWidth', 'RandomHeight'];
export const RANDOM_LAYERS = ['Dropout', 'SpatialDropout1D', 'GaussianNoise', 'GaussianDropout'];
/** These have stand-ins, which cannot reach inside a wrapper. */
const NOT_WRAPPED = [...RANDOM_LAYERS, 'BatchNormalization'];

const RANDOM = 'draws random numbers that cannot follow the seed. Use a dropout layer beside it';

function refusalIn(config: unknown): string | undefined {
  for (const [key, value] of typeof config === 'object' && config ? Object.entries(config) : []) {
    if (!value) continue;
    if (key.endsWith('Regularizer')) return `has a ${key}. Remove it, and use optimizer.weight_decay`;
    if (key.endsWith('Constraint')) return `has a ${key}, which our optimizers do not apply. Remove it`;
    if (key === 'stateful') return 'is stateful, so a row would depend on the batch before. Remove that';
    if (key === 'dropout' || key === 'recurrentDropout') return `has a ${key}, which ${RANDOM}`;
    if (key === 'className' && [...UNSEEDED, ...NOT_WRAPPED].includes(value))
      return `wraps a ${value} layer, which works only by itself. Unwrap it`;
    const inner = refusalIn(value);
    if (inner) return inner;
  }
  return undefined;
}

/** Completes "The layer ...". */
export function refusalOf(layer: layers.Layer): string | undefined {
  return UNSEEDED.includes(layer.getClassName()) ? RANDOM : refusalIn(layer.getConfig());
}

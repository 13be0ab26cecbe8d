import { ops } from '../engine/ops/index.ts';
import type { BatchMoments } from '../engine/ops/signatures.ts';
import { constant } from './initializers.ts';
import type { Scope } from './module.ts';
import type { Parameter } from './parameter.ts';
import type { Layer, TrainingPosition } from './pass.ts';

const EPS = 1e-5;

function normParameter(
  scope: Pick<Scope, 'parameter'>,
  name: string,
  size: number,
  initial: number,
): Parameter {
  return Object.assign(scope.parameter(name, [size], constant(initial)), { belongsToNorm: true });
}

export function layerNorm(
  scope: Scope,
  {
    width,
    bias = true,
    eps = EPS,
    centred,
  }: { width: number; bias?: boolean; eps?: number; centred?: boolean },
): Layer {
  const scale = normParameter(scope, 'weight', width, 1);
  const shift = bias ? normParameter(scope, 'bias', width, 0) : undefined;
  return (x) => ops.layerNorm({ x, scale: scale.tensor, bias: shift?.tensor }, { eps, centred });
}

function poolingFor({ batchNormGroup: group, isStandIn }: TrainingPosition): BatchMoments['pool'] {
  if (!group || group.size === 1) return undefined;
  return (sums, direction) => {
    if (isStandIn) sums.fill(0);
    group.allReduce(sums);
    // A stand-in's rows did not move the statistics, so no gradient comes back to them.
    if (isStandIn && direction === 'backward') sums.fill(0);
  };
}

/** A second input is added before the ReLU. */
export function batchNorm(
  scope: Pick<Scope, 'parameter' | 'statistic'>,
  options: { channels: number; relu: boolean; eps?: number; momentum?: number },
): Layer {
  const { channels, relu, eps = EPS, momentum = 0.1 } = options;
  const scale = normParameter(scope, 'weight', channels, 1);
  const bias = normParameter(scope, 'bias', channels, 0);
  const running = {
    mean: scope.statistic('running_mean', channels, 0),
    variance: scope.statistic('running_var', channels, 1),
  };
  const observe: BatchMoments['observe'] = ({ mean, variance }, count) => {
    // One value has no variance to learn from.
    if (count < 2) return;
    for (let channel = 0; channel < channels; channel++) {
      const unbiased = (variance[channel] * count) / (count - 1);
      running.mean[channel] += momentum * (mean[channel] - running.mean[channel]);
      running.variance[channel] += momentum * (unbiased - running.variance[channel]);
    }
  };
  return (x, pass, residual) => {
    const { training } = pass;
    const moments = training
      ? { observe: training.isRepeat ? (): void => {} : observe, pool: poolingFor(training) }
      : running;
    return ops.batchNorm({ x, scale: scale.tensor, bias: bias.tensor, residual }, { eps, relu, moments });
  };
}

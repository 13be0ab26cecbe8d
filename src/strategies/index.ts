import type { StrategyConfig } from '../recipe/recipe.ts';
import { DistributedDataParallel } from './ddp.ts';
import { DataParallel } from './dp.ts';
import { GradientExchange } from './exchange.ts';
import { Sharded } from './sharded.ts';
import { Single } from './single.ts';
import type { Strategy, StrategyContext } from './strategy.ts';

type Needed<Config> = Config extends unknown
  ? Pick<
      Config,
      keyof Config & ('type' | 'gradient_exchange' | 'stage' | 'shard_size' | 'reshard_after_forward')
    >
  : never;

/** The keys that decide who holds what. The others are the launcher's. */
export type Division = Needed<StrategyConfig>;

export function buildStrategy(config: Division, context: StrategyContext): Strategy {
  if (config.type === 'single') return new Single(context);
  const exchange = new GradientExchange(context.engine, config.gradient_exchange);
  switch (config.type) {
    case 'dp':
      // Devices cannot share weights. With a copy each, dp's division of the work is that of stage 1.
      return context.engine.device
        ? new Sharded(context, exchange, { stage: 1, reshard_after_forward: false })
        : new DataParallel(context, exchange);
    case 'ddp':
      return new DistributedDataParallel(context, exchange);
    case 'sharded':
      return new Sharded(context, exchange, config);
  }
}

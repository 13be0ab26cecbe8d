/** A recipe's strategy as the launcher needs it. */
import { basename } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { VERSION } from '../../common/version.ts';
import type { Cluster } from '../../distributed/cluster.ts';
import { type Placement, placeIn } from '../../distributed/placement.ts';
import { choicesIn } from '../../plugins/choice.ts';
import { parseDuration } from '../../recipe/interval.ts';
import type { StrategyConfig } from '../../recipe/recipe.ts';
import { identify } from '../folder/fingerprint.ts';
import { type Job, KeyError } from '../job.ts';

type SeveralWorkers = Exclude<StrategyConfig, { type: 'single' }>;

/** Nodes that differed in any of these would train different things, or wait for each other in different places. */
async function agreementOn({ recipe, fresh }: Job, strategy: SeveralWorkers): Promise<Cluster['agreement']> {
  const settings = {
    'trainer version': VERSION,
    'recipe fingerprint': (await identify(recipe)).fingerprint,
    mode: recipe.mode,
    engine: recipe.engine,
    device: recipe.device,
    output: recipe.output && basename(recipe.output),
    '--fresh': fresh,
    'strategy.type': strategy.type,
    'strategy.max_restarts': strategy.type === 'dp' ? 0 : strategy.max_restarts,
    'strategy.sync_batch_norm': strategy.sync_batch_norm,
    'strategy.gradient_exchange': strategy.gradient_exchange,
    ...(strategy.type === 'sharded' && {
      'strategy.stage': strategy.stage,
      'strategy.shard_size': strategy.shard_size,
      'strategy.reshard_after_forward': strategy.reshard_after_forward,
    }),
    'train.micro_batch_size': recipe.train.micro_batch_size,
    'train.activation_checkpointing': recipe.train.activation_checkpointing,
    'precision.overflow_tolerance': recipe.precision.overflow_tolerance,
    'checkpoint.best': recipe.checkpoint.best,
    "plugins' types": choicesIn(recipe)
      .map(({ name, digest }) => `${name}@${digest.slice(0, 12)}`)
      .join(' '),
  };
  return Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [name, String(value ?? 'unset')]),
  );
}

function place(strategy: SeveralWorkers): Placement {
  try {
    return placeIn(strategy, strategy.type === 'dp' ? {} : process.env);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new KeyError(/strategy\.\w+/.exec(error.message)?.[0] ?? 'strategy', error.message);
  }
}

export function checkShardSize({ shard_size: groupSize = 1 }: { shard_size?: number }, size: number): void {
  if (size % groupSize !== 0)
    throw new KeyError('strategy.shard_size', `shard_size (${groupSize}) must divide the ${size} workers.`);
}

export async function planCluster(
  job: Job,
  strategy: SeveralWorkers,
): Promise<{ cluster: Cluster; launcher: Placement['launcher'] }> {
  const { launcher, ...placement } = place(strategy);
  const size = launcher?.size ?? placement.workers * placement.nodes;
  if (strategy.type === 'sharded') checkShardSize(strategy, size);
  if (launcher && strategy.type !== 'dp' && strategy.max_restarts > 0) {
    throw new KeyError(
      'strategy.max_restarts',
      `${launcher.name} started the workers, so restarts are its to make. Remove this key, and ask it.`,
    );
  }
  const seconds = (duration: string): number => parseDuration(duration) as number;
  const cluster: Cluster = {
    ...placement,
    backend: strategy.type === 'dp' ? 'auto' : strategy.backend,
    timeout: seconds(strategy.timeout),
    joinTimeout: seconds(strategy.type === 'dp' ? strategy.timeout : strategy.join_timeout),
    // Workers that we start on one host all get this very recipe.
    agreement: launcher || placement.nodes > 1 ? await agreementOn(job, strategy) : {},
  };
  return { cluster, launcher };
}

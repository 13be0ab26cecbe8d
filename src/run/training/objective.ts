/** What a run minimises: for most one loss over all the weights, and for a gan one for each player. */
import { isInDiscriminator } from '../../models/gan.ts';
import type { BuiltModel } from '../../models/index.ts';
import type { Parameter } from '../../nn/parameter.ts';
import type { Shard } from '../../nn/shard.ts';
import { planTreatments, type Treatment } from '../../optim/groups.ts';
import type { OptimizerConfig, Recipe, ScheduleConfig } from '../../recipe/recipe.ts';
import { discriminatorPass, generatorPass } from '../gan/passes.ts';
import type { MicroBatchWork } from '../micro-batches.ts';
import type { Session } from '../session.ts';

/** A loss, and the weights that follow its gradient. */
export interface Objective {
  /** Only where a run has several. */
  name?: string;
  optimizer: OptimizerConfig;
  schedule: ScheduleConfig;
  updates(shard: Shard): boolean;
  /** Adds a micro-batch's gradient to the shards. Default: that of the task's loss on the model's output. */
  walkBack?(work: MicroBatchWork): void;
}

/** In the order of their updates. The last is the run's main one. */
export function objectivesOf(session: Session): Objective[] {
  const { task, optimizer, schedule } = session.recipe;
  if (task.type !== 'gan') return [{ optimizer, schedule, updates: (): boolean => true }];
  const isJudge = ({ pieces }: Shard): boolean =>
    pieces.some(({ parameter }) => isInDiscriminator(parameter.name));
  return [
    {
      name: 'discriminator',
      optimizer: task.discriminator_optimizer ?? optimizer,
      schedule: task.discriminator_schedule ?? schedule,
      updates: isJudge,
      walkBack: (work): void => discriminatorPass(session, work),
    },
    {
      name: 'generator',
      optimizer,
      schedule,
      updates: (shard): boolean => shard.pieces.length > 0 && !isJudge(shard),
      walkBack: (work): void => generatorPass(session, work),
    },
  ];
}

export function optimizerOf({ task, optimizer }: Recipe, { name }: Parameter): OptimizerConfig {
  return (task.type === 'gan' && isInDiscriminator(name) && task.discriminator_optimizer) || optimizer;
}

/** An optimizer's groups choose among the parameters that it updates. */
export function treatmentsOf(
  { task, optimizer }: Recipe,
  model: BuiltModel,
  errorAt: (keyPath: string, message: string) => Error,
): (parameter: Parameter) => Treatment {
  const { players } = model;
  if (task.type !== 'gan' || !task.discriminator_optimizer || !players)
    return planTreatments(optimizer, model, errorAt);
  const ofGenerator = planTreatments(optimizer, players.generator, errorAt);
  const ofDiscriminator = planTreatments(
    task.discriminator_optimizer,
    players.discriminator,
    (keyPath, message) => errorAt(`task.discriminator_${keyPath}`, message),
  );
  return (parameter) => (isInDiscriminator(parameter.name) ? ofDiscriminator : ofGenerator)(parameter);
}

/** The ways from a global batch to its gradient. */
import type { FloatArray } from '../../engine/formats.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import type { Pruner } from '../../optim/pruning.ts';
import { distillOf } from '../../recipe/heads.ts';
import { type SingleTask, type Term, termsOf } from '../../tasks/task.ts';
import { rememberStatistics } from '../network.ts';
import type { Session } from '../session.ts';
import { openTeacher } from '../teacher/teacher.ts';
import type { BatchPasses } from './batch-passes.ts';
import { HeadGradients } from './head-gradients.ts';
import type { Objective } from './objective.ts';
import { WholeBatch } from './whole-batch.ts';

/** One step's loss, term by term. */
export interface Ledger {
  lossScale: number;
  /** What each term's sum is multiplied by. Known before the first pass, so every pass gives its share of the mean. */
  factors: readonly number[];
  /** Gets this worker's part of each term's sum, by the time that the engine has finished its reads. */
  sums: Float64Array;
}

/** Leaves the global gradient, times the loss scale, in the shards. */
export type Descent = (passes: BatchPasses, ledger: Ledger) => void;

function oneLoss(session: Session, { loss }: Term): Descent {
  const distill = distillOf(session.recipe.task);
  const teacher = distill && openTeacher(session, distill.teacher);
  return (passes, { lossScale, factors, sums }) =>
    passes.walkBack(
      (output, batch) => loss(output, batch.targets, { teacher: teacher?.(batch) }),
      lossScale * factors[0],
      (value) => {
        sums[0] += value;
      },
    );
}

function weightedSum({ network }: Session, terms: readonly Term[]): Descent {
  const { device } = network.engine;
  return (passes, { lossScale, factors, sums }) =>
    passes.walkBack((output, { targets }, { isStandIn }) => {
      const losses = terms.map(({ loss }) => loss(output, targets, {}));
      const count = (values: Float32Array): void => {
        if (!isStandIn) for (const [at, value] of values.entries()) sums[at] += value;
      };
      const all = tf.stack(losses);
      if (device) device.readLater(all, count);
      else count(all.dataSync<'float32'>());
      return tf.sum(tf.mul(all, [...factors]));
    }, lossScale);
}

/** The backward pass frees its tape as it goes, so each head has a forward pass of its own. */
function headByHead(
  { recipe, network, clock }: Session,
  terms: readonly Term[],
  heads: HeadGradients,
  pruner: Pruner | undefined,
): Descent {
  return (passes, { lossScale, factors, sums }) => {
    const restoreStatistics = rememberStatistics(network);
    for (const [at, { loss }] of terms.entries()) {
      restoreStatistics();
      passes.walkBack(
        (output, { targets }) => loss(output, targets, {}),
        lossScale * factors[at],
        (value) => {
          sums[at] += value;
        },
      );
      // Heads cannot conflict over a weight that no longer moves.
      pruner?.maskGradients();
      clock.time('optimizer', () => heads.keep(at, lossScale));
    }
    clock.time('optimizer', () => heads.combine(recipe.seed, passes.step, lossScale));
  };
}

function acrossRows({ network, clock }: Session, task: SingleTask): Descent {
  const { world } = network;
  return (passes, { lossScale, factors, sums }) => {
    const whole = new WholeBatch(task, passes.rows.length);
    const differentiate = (): void => {
      const loss = whole.differentiate(world);
      if (world.rank === 0) sums[0] = loss;
    };
    // A single pass can wait for the other workers' outputs. Several must all go forward once before any goes back.
    const isOnePass = passes.micros.length === 1;
    if (!isOnePass) {
      const restoreStatistics = rememberStatistics(network);
      clock.time('forward', () => {
        for (const micro of passes.micros)
          tf.tidy(() => whole.add(micro, passes.outputOf(micro, passes.batchOf(micro))));
        differentiate();
      });
      restoreStatistics();
    }
    passes.walkBack((output, _, micro): Tensor => {
      if (isOnePass) {
        whole.add(micro, output);
        differentiate();
      }
      return whole.proxyFor(micro, output);
    }, lossScale * factors[0]);
  };
}

function ofObjective(walkBack: NonNullable<Objective['walkBack']>): Descent {
  return (passes, { lossScale, factors, sums }) => {
    for (const micro of passes.micros) {
      const share = micro.isStandIn ? 0 : 1;
      walkBack({
        micro,
        training: passes.positionOf(micro),
        weight: share * lossScale * factors[0],
        batch: () => passes.batchOf(micro),
        addLoss: (value) => {
          sums[0] += share * value;
        },
      });
    }
  };
}

/** `gradients` are those of the shards that `objective` updates. */
export function descentFor(
  session: Session,
  objective: Objective,
  gradients: readonly FloatArray[],
  pruner: Pruner | undefined,
): Descent {
  const { recipe, network } = session;
  const { task } = network;
  if (objective.walkBack) return ofObjective(objective.walkBack);
  if (!('terms' in task))
    return task.comparesRows ? acrossRows(session, task) : oneLoss(session, termsOf(task)[0]);
  const method = recipe.task.type === 'multi-task' ? recipe.task.combine : 'sum';
  if (method === 'sum') return weightedSum(session, task.terms);
  const heads = new HeadGradients(network, gradients, task.terms.length, method);
  return headByHead(session, task.terms, heads, pruner);
}

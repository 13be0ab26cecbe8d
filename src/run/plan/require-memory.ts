/** Refuses a run that is sure not to fit. It counts only the engine's own arrays, so the true need is higher. */
import { messageOf } from '../../common/errors.ts';
import { formatBytes } from '../../common/figures.ts';
import type { Communicator } from '../../distributed/communicator.ts';
import { gatherObjects } from '../../distributed/objects.ts';
import type { EngineChoice } from '../../engine/choose.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Blueprint } from '../blueprint.ts';
import { KeyError } from '../job.ts';
import { type MemoryLimit, memoryLimits } from './memory-limits.ts';
import { type Footprint, rehearse } from './rehearsal.ts';

/** What stays resident once it has been used. */
const HELD = {
  model: 'weights and gradients',
  optimizer: "the optimizer's state",
  passes: 'activations',
  snapshot: 'the copy for checkpoints',
} as const;
type Part = keyof typeof HELD;
type Need = Pick<Footprint, Part>;
const PARTS = Object.keys(HELD) as Part[];
const NOTHING: Need = { model: 0, optimizer: 0, passes: 0, snapshot: 0 };

/** A change is suggested if it shrinks a part that is at least this share of the need. */
const WORTH_MENDING = 0.1;

function totalOf(need: Need): number {
  return PARTS.reduce((sum, part) => sum + need[part], 0);
}

function mendsFor({ strategy, train, precision, model }: Recipe, need: Need, workers: number): string[] {
  const matters = (part: Part): boolean => need[part] >= WORTH_MENDING * totalOf(need);
  const isState = matters('model') || matters('optimizer');
  const isDivided = strategy.type === 'sharded' && strategy.stage === 3;
  const mends: Array<[applies: boolean, mend: string]> = [
    [matters('passes'), 'a lower train.micro_batch_size'],
    [matters('passes') && !train.activation_checkpointing, 'train.activation_checkpointing: true'],
    [matters('passes') && precision.type === 'fp32', 'precision: bf16'],
    [matters('snapshot'), 'checkpoint.background: false'],
    [isState && workers > 1 && !isDivided, 'fewer strategy.workers, or strategy: {type: sharded, stage: 3}'],
    [matters('optimizer') && train.ema_decay !== undefined, 'no train.ema_decay'],
    [matters('optimizer'), model.type === 'pretrained' ? 'model.lora or model.freeze' : 'model.freeze'],
    [isState, 'strategy: sharded over more strategy.nodes'],
    [true, 'a smaller model'],
  ];
  return mends.filter(([applies]) => applies).map(([, mend]) => mend);
}

function refusal(recipe: Recipe, need: Need, workers: number, { bytes, kind }: MemoryLimit): KeyError {
  const parts = PARTS.filter((part) => need[part] > 0).map(
    (part) => `${HELD[part]} ${formatBytes(need[part])}`,
  );
  const who = workers === 1 ? 'This run needs' : `This node's ${workers} workers need`;
  const holder = kind === 'machine' ? 'the machine has' : 'the cgroup (a container or a job) allows';
  return new KeyError(
    'model',
    [
      `${who} at least ${formatBytes(totalOf(need))} of memory, and ${holder} ${formatBytes(bytes)}.`,
      `That is ${parts.join(', ')}.`,
      `To need less: ${mendsFor(recipe, need, workers).join('; ')}.`,
      '`trainer plan` shows what a change would save.',
    ].join('\n  '),
  );
}

async function ownNeed(
  blueprint: Blueprint,
  world: Communicator,
  { name }: EngineChoice,
): Promise<{ need: Need; warnings: string[] }> {
  const after = (steps: number): Promise<Footprint> =>
    rehearse(blueprint, blueprint.recipe.strategy, world, steps);
  // TensorFlow has kernels of its own, and may keep activations on a GPU.
  if (name === 'tensorflow') return { need: { ...(await after(0)), passes: 0 }, warnings: [] };
  try {
    return { need: await after(1), warnings: [] };
  } catch (error) {
    // The model may still run on real numbers. If it cannot, its first step says why.
    const warning = `The memory check leaves out activations, as a step could not be rehearsed (${messageOf(error)}).`;
    return { need: await after(0), warnings: [warning] };
  }
}

/**
 * Every rank must call it, before it starts its engine. Each limit is held against all the ranks that share it. Returns
 * warnings, and the bytes that this rank's engine will hold by the end of a step.
 */
export async function requireMemory(
  blueprint: Blueprint,
  world: Communicator,
  engine: EngineChoice,
  limits: MemoryLimit[] = memoryLimits(),
): Promise<{ warnings: string[]; bytes: number }> {
  const own = await ownNeed(blueprint, world, engine);
  const ranks = gatherObjects(world, { limits, need: own.need });
  for (const limit of new Map(ranks.flatMap((rank) => rank.limits.map((one) => [one.id, one]))).values()) {
    const sharers = ranks.filter((rank) => rank.limits.some(({ id }) => id === limit.id));
    const need = { ...NOTHING };
    for (const sharer of sharers) for (const part of PARTS) need[part] += sharer.need[part];
    if (totalOf(need) > limit.bytes) throw refusal(blueprint.recipe, need, sharers.length, limit);
  }
  return { warnings: own.warnings, bytes: totalOf({ ...own.need, snapshot: 0 }) };
}

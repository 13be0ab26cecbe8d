/** A run as others see it: the start-up lines, run.json, TensorBoard's table and the log. */
import { VERSION } from '../common/version.ts';
import { gatherObjects } from '../distributed/objects.ts';
import { describeEngine } from '../engine/choose.ts';
import { parametersOf } from '../nn/module.ts';
import { typeNameOf } from '../plugins/choice.ts';
import type { Recipe } from '../recipe/recipe.ts';
import type { Hyperparameters } from '../record/event-encoding.ts';
import type { RunEvent, RunStarted } from './events.ts';
import type { RunStatus } from './folder/open.ts';
import type { Session } from './session.ts';

function countParameters({ network }: Session): number {
  return parametersOf(network.model).reduce((sum, parameter) => sum + parameter.size, 0);
}

function describePrecision({ recipe: { precision }, network }: Session): string {
  const scale = typeof precision.loss_scale === 'object' ? 'dynamic' : precision.loss_scale;
  const scaling = scale === 'none' ? '' : `, loss scale ${scale}`;
  if (precision.type === 'fp32') return `fp32${scaling}`;
  const gain = network.engine.accelerates(precision.type)
    ? 'accelerated'
    : `${network.engine.name === 'tensorflow' ? 'not accelerated' : 'emulated by rounding'}: saves memory, not time`;
  return `${precision.type}, ${precision.mode}${scaling} (${gain})`;
}

function describeStrategy({ recipe: { strategy }, network: { world } }: Session): string {
  if (strategy.type === 'single') return strategy.type;
  const name = strategy.type === 'sharded' ? `sharded (stage ${strategy.stage})` : strategy.type;
  return world.size === 1 ? `${name}, 1 worker` : `${name}, ${world.size} workers over ${world.transport}`;
}

export function startedEvent(session: Session, step: number): RunStarted {
  const { recipe, folder, data, network, length } = session;
  return {
    type: 'started',
    name: recipe.name,
    folder: folder.path,
    engine: describeEngine(network.engine, session.engineChoice),
    precision: describePrecision(session),
    strategy: describeStrategy(session),
    model: typeNameOf(recipe.model),
    parameters: countParameters(session),
    rows: { train: data.train.size, validation: data.validation?.size, test: data.test?.size },
    step,
    totalSteps: length.totalSteps,
  };
}

/** Every rank's peak resident memory so far. All must call it. Threads each report their one process's. */
export function gatherPeakMemory({ network }: Session): number[] {
  return gatherObjects(network.world, process.resourceUsage().maxRSS * 1024);
}

export function runStatus(
  session: Session,
  status: RunStatus['status'],
  step: number,
  peakMemory: number[],
): RunStatus {
  const { engine, world } = session.network;
  return {
    status,
    step,
    total_steps: session.length.totalSteps,
    engine: engine.name,
    precision: session.recipe.precision.type,
    world_size: world.size,
    parameters: countParameters(session),
    versions: { trainer: VERSION, node: process.versions.node, ...engine.versions },
    peak_rss_bytes: peakMemory,
  };
}

export function hyperparametersOf(recipe: Recipe): Hyperparameters {
  const sections = ['task', 'model', 'optimizer', 'schedule', 'train', 'precision', 'strategy'] as const;
  const entries = sections.flatMap((section) =>
    Object.entries<unknown>(recipe[section])
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [
        `${section}.${key}`,
        typeof value === 'object' ? JSON.stringify(value) : value,
      ]),
  );
  return { seed: recipe.seed, ...Object.fromEntries(entries) };
}

/** Steps are left to metrics.jsonl. */
export function logLine(event: RunEvent): string | undefined {
  switch (event.type) {
    case 'started':
      return `started after step ${event.step} of ${event.totalSteps}: ${event.engine}; ${event.precision}; ${event.strategy}`;
    case 'evaluated':
      return `step ${event.step} ${event.split} ${JSON.stringify(event.metrics)}`;
    case 'notice':
      return `${event.level}: ${event.message}`;
    default:
      return undefined;
  }
}

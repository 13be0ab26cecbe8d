/** Which engine a run gets. An engine is loaded only when it starts, so choosing needs no TensorFlow.js. */
import { RunError } from '../common/errors.ts';
import type { Recipe } from '../recipe/recipe.ts';
import type { Engine } from './engine.ts';
import { loadNativeAddon } from './native/addon.ts';
import { hasDriver, whyNoGpu } from './tensorflow/probe.ts';

export type EngineWish = Pick<Recipe, 'engine' | 'device'>;
type EngineName = Exclude<EngineWish['engine'], 'auto'>;

export const ANY_ENGINE: EngineWish = { engine: 'auto', device: 'auto' };

export interface EngineChoice {
  name: EngineName;
  device: EngineWish['device'];
  /** Why `auto` came to it, on one line. */
  reason?: string;
}

/** Why something cannot be used here, if it cannot. */
type Obstacle = string | undefined;

export interface Circumstances {
  onCompile?(): void;
  /** Every rank's obstacle, by rank. All ranks of a run must choose together, from the same wish. */
  gather?(own: Obstacle): Obstacle[];
}

const STARTERS: Record<
  EngineName,
  (options: { threads: number; device: EngineWish['device'] }) => Promise<Engine>
> = {
  tensorflow: async (options) => (await import('./tensorflow/start.ts')).startTensorflowEngine(options),
  native: async (options) => (await import('./native/start.ts')).startNativeEngine(options),
  wasm: async () => (await import('./wasm/start.ts')).startWasmEngine(),
};

/** Builds the addon if need be. */
export async function whyNoNative(onCompile?: () => void): Promise<Obstacle> {
  try {
    await loadNativeAddon(onCompile);
    return undefined;
  } catch (error) {
    if (error instanceof RunError) return error.message;
    throw error;
  }
}

/** A usable GPU, else native, else wasm. What is asked for by name is given or refused. */
export async function chooseEngine(
  { engine, device }: EngineWish,
  { onCompile, gather = (own): Obstacle[] => [own] }: Circumstances = {},
): Promise<EngineChoice> {
  function onAnyRank(own: Obstacle): Obstacle {
    const all = gather(own);
    const rank = all.findIndex((obstacle) => obstacle !== undefined);
    return rank < 0 || all.every((obstacle) => obstacle === own) ? own : `On rank ${rank}: ${all[rank]}`;
  }

  if (engine === 'wasm') return { name: engine, device: 'cpu' };
  const mayUseGpu = engine !== 'native' && device === 'auto';
  const ownGpuObstacle = mayUseGpu ? await whyNoGpu() : undefined;
  const noGpu = mayUseGpu ? onAnyRank(ownGpuObstacle) : undefined;
  if (mayUseGpu && !noGpu) return { name: 'tensorflow', device: 'cuda', reason: 'a GPU is usable' };
  if (engine === 'tensorflow' || device === 'cuda') {
    // A rank with a GPU leaves it alone if another has none.
    return {
      name: 'tensorflow',
      device: noGpu && !ownGpuObstacle ? 'cpu' : device,
      ...(noGpu && { reason: noGpu }),
    };
  }

  const obstacle = onAnyRank(await whyNoNative(onCompile));
  if (engine === 'native') {
    if (obstacle) throw new RunError(obstacle);
    return { name: engine, device: 'cpu' };
  }
  // With no driver, nobody expected a GPU. With one, the user wants to know what is in the way.
  const detail = hasDriver() || noGpu !== ownGpuObstacle ? ` (${noGpu})` : '';
  const onCpu = mayUseGpu ? `no usable GPU${detail}` : 'device is cpu';
  return obstacle
    ? { name: 'wasm', device: 'cpu', reason: `${onCpu}, and no native engine. ${obstacle.split('\n')[0]}` }
    : { name: 'native', device: 'cpu', reason: onCpu };
}

let lastStarted: { choice: EngineChoice; threads: number } | undefined;

export function startEngine(choice: EngineChoice, threads: number): Promise<Engine> {
  lastStarted = { choice, threads };
  return STARTERS[choice.name]({ threads, device: choice.device });
}

/** Gives a function that goes back to the engine that was started last, if another has run since. */
export function engineResumer(): () => Promise<void> {
  const own = lastStarted;
  return async () => {
    const { runningEngine } = await import('./engine.ts');
    if (own && (runningEngine()?.name !== own.choice.name || lastStarted?.threads !== own.threads))
      await startEngine(own.choice, own.threads);
  };
}

export function describeEngine({ description }: Engine, { reason }: EngineChoice): string {
  return reason ? `${description}; auto: ${reason}` : description;
}

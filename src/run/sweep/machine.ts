/** Shares this machine's cores and GPUs among the trials that run at once. */
import { availableParallelism } from 'node:os';
import { placeIn } from '../../distributed/placement.ts';
import { visibleGpus } from '../../engine/tensorflow/gpu-share.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { Sweep } from '../../recipe/sweep/trials.ts';

export interface Machine {
  cores: number;
  /** As CUDA_VISIBLE_DEVICES names them. */
  gpus: readonly string[];
}

export interface Share {
  /** For each worker. */
  threads: Recipe['threads'];
  gpus: string[];
}

export function thisMachine(): Machine {
  // CUDA ignores everything from the first entry that names no GPU.
  const listed = visibleGpus();
  const end = listed.findIndex((name) => name === '' || name.startsWith('-'));
  return { cores: availableParallelism(), gpus: end < 0 ? listed : listed.slice(0, end) };
}

function workersOf({ strategy }: Recipe): number {
  return strategy.type === 'single' ? 1 : placeIn({ workers: strategy.workers }, {}).workers;
}

function gpusWanted(recipe: Recipe, { gpus }: Machine): number {
  const { device, engine } = recipe;
  const staysOnCpu = device === 'cpu' || engine === 'native' || engine === 'wasm';
  return staysOnCpu ? 0 : Math.min(workersOf(recipe), gpus.length);
}

export class Allotter {
  /** How many trials run at once. */
  readonly parallel: number;
  readonly #machine: Machine;
  readonly #held: Set<Share> = new Set();

  /** `recipes` are those still to run, so a sweep resumed near its end leaves no cores idle. */
  constructor(machine: Machine, recipes: readonly Recipe[], parallel: Sweep['parallel']) {
    const mostGpus = Math.max(0, ...recipes.map((recipe) => gpusWanted(recipe, machine)));
    const fitting = mostGpus > 0 ? Math.floor(machine.gpus.length / mostGpus) : 1;
    this.parallel = Math.min(parallel === 'auto' ? fitting : parallel, recipes.length);
    this.#machine = machine;
  }

  /** Gives the GPUs with the fewest trials on them, so they are shared only when none is free. */
  take(recipe: Recipe): Share {
    const inUse = [...this.#held].flatMap(({ gpus }) => gpus);
    const load = (gpu: string): number => inUse.filter((other) => other === gpu).length;
    const gpus = this.#machine.gpus
      .toSorted((a, b) => load(a) - load(b))
      .slice(0, gpusWanted(recipe, this.#machine));
    const share = { threads: this.#threadsFor(recipe), gpus };
    this.#held.add(share);
    return share;
  }

  giveBack(share: Share): void {
    this.#held.delete(share);
  }

  #threadsFor(recipe: Recipe): Share['threads'] {
    if (recipe.threads !== 'auto' || recipe.engine === 'wasm' || this.parallel === 1) return recipe.threads;
    return Math.max(1, Math.floor(this.#machine.cores / (this.parallel * workersOf(recipe))));
  }
}

import type { LoadedData } from '../data/load.ts';
import type { EngineChoice } from '../engine/choose.ts';
import type { Parameter } from '../nn/parameter.ts';
import type { Treatment } from '../optim/groups.ts';
import type { Recipe } from '../recipe/recipe.ts';
import type { RunListener } from './events.ts';
import type { RunFolder } from './folder/open.ts';
import type { Network } from './network.ts';
import type { PhaseClock } from './phase-clock.ts';
import type { RunLength } from './run-length.ts';

/** What a worker has built from a recipe, and works with. */
export interface Session {
  recipe: Recipe;
  folder: RunFolder;
  data: LoadedData;
  length: RunLength;
  network: Network;
  engineChoice: EngineChoice;
  treatmentOf(parameter: Parameter): Treatment;
  clock: PhaseClock;
  listener: RunListener;
}

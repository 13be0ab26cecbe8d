/** A model folder, loaded for use by one worker in fp32. */
import { availableParallelism } from 'node:os';
import { loadStoredPlugins } from '../../checkpoint/model-code.ts';
import { readModelFolder } from '../../checkpoint/model-folder.ts';
import type { Preprocessing } from '../../data/preprocessing.ts';
import { alone } from '../../distributed/communicator.ts';
import { ANY_ENGINE, describeEngine, startEngine } from '../../engine/choose.ts';
import { runningEngine } from '../../engine/engine.ts';
import type { RunListener } from '../events.ts';
import { loadWeights, type Network } from '../network.ts';
import { chooseEngineFor } from '../workers/engine-choice.ts';
import { buildDescribed, holdWhole } from './described-model.ts';

export interface TrainedModel {
  /** Dispose of its strategy when done. */
  network: Network;
  preprocessing: Preprocessing;
  /** A thread has one engine at a time, and a run may have started another since. */
  resumeEngine(): Promise<void>;
}

export interface OpenOptions {
  /** Run the plugins that the folder holds. */
  allowCode?: boolean;
  threads?: number;
}

export async function openTrainedModel(
  folder: string,
  listener: RunListener,
  { allowCode = false, threads = availableParallelism() }: OpenOptions = {},
): Promise<TrainedModel> {
  const { description, weights } = readModelFolder(folder);
  try {
    const { preprocessing, plugins } = description;
    if (allowCode) loadStoredPlugins(plugins);
    const described = buildDescribed(description, weights, folder);
    const choice = await chooseEngineFor(ANY_ENGINE, alone, listener);
    const engine = await startEngine(choice, threads);
    if (choice.name !== 'native')
      listener({ type: 'notice', level: 'info', message: `engine ${describeEngine(engine, choice)}` });
    const network = holdWhole(engine, described);
    loadWeights(network, weights, folder);
    const resumeEngine = async (): Promise<void> => {
      if (runningEngine()?.name !== engine.name) await startEngine(choice, threads);
    };
    return { network, preprocessing, resumeEngine };
  } finally {
    weights.close();
  }
}

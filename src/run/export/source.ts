import type { ModelDescription } from '../../checkpoint/model-folder.ts';
import type { StoredWeights } from '../../export/stored-weights.ts';
import type { Network } from '../network.ts';

/** The model that is being exported. */
export interface ExportSource {
  /** As the user named it. */
  folder: string;
  description: ModelDescription;
  network: Network;
  /** As the file will hold them. */
  weights: StoredWeights;
  allowCode?: boolean;
}

/** What an ONNX graph computes. Of a gan, that is the generator. */
export function usedPart(network: Network): Network {
  return { ...network, model: network.model.players?.generator ?? network.model };
}

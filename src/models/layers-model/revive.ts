/** A model.json as a LayersModel. `tf.loadLayersModel` would do, if models were not declared synchronously. */
import type { NamedTensorMap, serialization } from '@tensorflow/tfjs-core';
import type { LayersModel } from '@tensorflow/tfjs-layers';
import { messageOf } from '../../common/errors.ts';
import { layers, tf } from '../../engine/tfjs.ts';
import { readLayersModelFile, readWhole, weightFiles } from './file.ts';

interface Topology {
  className: string;
  config: serialization.ConfigDict;
}

/** The library respells Keras's keys before its first `await`, and shows the result only to a class that it builds. */
function respelled(topology: object): Topology {
  let seen: Topology | undefined;
  function fromConfig(_: unknown, config: { topology: Topology }): object {
    seen = config.topology;
    return {};
  }
  const wrapped = { class_name: 'Witness', config: { topology } };
  layers.models
    .modelFromJSON({ modelTopology: wrapped as never }, { Witness: [Object, fromConfig] as never })
    .catch(() => {});
  return seen ?? { className: '', config: {} };
}

export function reviveLayersModel(file: string): LayersModel {
  const stored = readLayersModelFile(file);
  const { modelTopology, weightsManifest } = stored;
  const { className, config } = respelled(
    'model_config' in modelTopology ? Object(modelTopology.model_config) : modelTopology,
  );
  if (!['Sequential', 'Model', 'Functional'].includes(className))
    throw new Error('Its topology is not that of a Sequential or functional model.');
  const [Model, fromConfig] = tf.serialization.SerializationMap.getMap().classNameMap[className];
  const model = fromConfig(Model, config) as LayersModel;
  if (weightsManifest.length === 0) return model;

  const bytes = new Uint8Array(Buffer.concat(weightFiles(file, stored).map(readWhole)));
  const specs = weightsManifest.flatMap(({ weights }) => weights);
  let weights: NamedTensorMap;
  try {
    weights = tf.io.decodeWeights(bytes.buffer, specs);
  } catch (error) {
    throw new Error(`Its weight files do not hold what it lists (${messageOf(error)}). Save it again.`);
  }
  for (const { name, group } of specs) if (group === 'optimizer') delete weights[name];
  model.loadWeights(weights);
  return model;
}

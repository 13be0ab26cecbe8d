/** What a plugin imports from `trainer`. They only label a definition: exporting it is what registers it. */
import type { PluginKind } from './choice.ts';
import type {
  CallbackDefinition,
  LayerDefinition,
  LossDefinition,
  MetricDefinition,
  ModelDefinition,
  ReaderDefinition,
} from './definitions.ts';
import type { OptionSchemas } from './options.ts';

export interface Definition {
  readonly defines: PluginKind;
  readonly name: string;
}

type None = Record<never, never>;

export function defineModel<const S extends OptionSchemas = None>(model: ModelDefinition<S>): Definition {
  return { ...model, defines: 'model' };
}

export function defineLayer<const S extends OptionSchemas = None>(layer: LayerDefinition<S>): Definition {
  return { ...layer, defines: 'layer' };
}

export function defineLoss<const S extends OptionSchemas = None>(loss: LossDefinition<S>): Definition {
  return { ...loss, defines: 'loss' };
}

export function defineMetric<const S extends OptionSchemas = None>(metric: MetricDefinition<S>): Definition {
  return { ...metric, defines: 'metric' };
}

export function defineReader<const S extends OptionSchemas = None>(reader: ReaderDefinition<S>): Definition {
  return { ...reader, defines: 'reader' };
}

export function defineCallback<const S extends OptionSchemas = None>(
  callback: CallbackDefinition<S>,
): Definition {
  return { ...callback, defines: 'callback' };
}

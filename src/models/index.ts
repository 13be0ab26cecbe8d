import { defineModel, type Model } from '../nn/module.ts';
import type { ModelConfig } from '../recipe/recipe.ts';
import type { ModelBuilder, ModelContext } from './context.ts';
import { encoders } from './encoders/index.ts';
import { gan, type Players } from './gan.ts';
import { gpt } from './gpt.ts';
import { mlp } from './mlp.ts';
import { pluginModel } from './plugin.ts';
import { type Origin, pretrained } from './pretrained/index.ts';
import { resnet } from './resnet.ts';
import { sequential } from './sequential.ts';
import { tfjs } from './tfjs.ts';

type FromScratch = Exclude<ModelConfig['type'], 'encoders' | 'gan' | 'pretrained'>;

const MODELS: { [Type in FromScratch]: ModelBuilder<Type> } = {
  mlp,
  sequential,
  resnet,
  gpt,
  tfjs,
  plugin: pluginModel,
};

export interface BuiltModel extends Model {
  /** Of a pretrained model. */
  origin?: Origin;
  /** Of pretrained encoders, by what starts their weights' names. */
  origins?: ReadonlyMap<string, Origin>;
  /** Of a gan. */
  players?: Players;
  /** A plugin's model reads the whole text again for each token that it generates. */
  ignoresCache?: boolean;
}

export function buildModel(config: ModelConfig, context: ModelContext): BuiltModel {
  if (config.type === 'gan') return gan(config, context);
  if (config.type === 'pretrained') return pretrained(config, context);
  if (config.type === 'encoders') return encoders(config, context);
  const build = MODELS[config.type] as ModelBuilder<FromScratch>;
  return { ...defineModel((root) => build(root, config, context)), ignoresCache: config.type === 'plugin' };
}

/** A tree with an encoder at each leaf and a merge at each fork, and an mlp after its root. */
import { chain } from '../../nn/layers.ts';
import { defineModel, type Model, type Scope } from '../../nn/module.ts';
import type { Layer } from '../../nn/pass.ts';
import type { ModelConfig } from '../../recipe/recipe.ts';
import { type EncoderConfig, lastInputs, type MergeConfig } from '../../recipe/sections/encoders.ts';
import { aboutInput } from '../../recipe/sections/inputs.ts';
import { own } from '../../recipe/spec.ts';
import type { Encoder, EncoderBuilder, ModelContext } from '../context.ts';
import { hiddenLayers, mlp } from '../mlp.ts';
import { pluginEncoder } from '../plugin.ts';
import { type Origin, pretrainedBody } from '../pretrained/index.ts';
import { resnetBody } from '../resnet.ts';
import { conv, impala } from './images.ts';
import { buildMerge } from './merges.ts';
import { recurrent } from './recurrent.ts';
import { transformer } from './transformer.ts';

type Config = Extract<ModelConfig, { type: 'encoders' }>;

const ENCODERS: { [Type in EncoderConfig['type']]: EncoderBuilder<Type> } = {
  mlp: hiddenLayers,
  conv,
  impala,
  resnet: resnetBody,
  transformer,
  lstm: recurrent,
  gru: recurrent,
  pretrained: pretrainedBody,
  plugin: pluginEncoder,
};

/** An encoder is built as a whole model is, so its faults are moved to its own keys. */
function contextFor(name: string, context: ModelContext): ModelContext {
  const { input, errorAt } = context;
  const at = `model.encoders.${name}`;
  const moved = (keyPath: string): string => keyPath.replace(/^model\b/, at);
  if (input.kind !== 'named')
    return { ...context, errorAt: (keyPath, message) => errorAt(moved(keyPath), message) };
  const part = own(input.parts, name);
  if (!part)
    throw errorAt(at, `The data has no input of this name, only ${Object.keys(input.parts).join(', ')}.`);
  return {
    ...context,
    input: part,
    errorAt: (keyPath, message) => errorAt(aboutInput(name, moved(keyPath)), aboutInput(name, message)),
  };
}

/** `origins` has the pretrained encoders, by what starts their weights' names. */
export function encoders(config: Config, context: ModelContext): Model & { origins: Map<string, Origin> } {
  const origins = new Map<string, Origin>();

  function leaf(root: Scope, name: string): Encoder {
    const scope = root.child(`encoders.${name}`);
    const build = ENCODERS[config.encoders[name].type] as EncoderBuilder<EncoderConfig['type']>;
    const built: Encoder & { origin?: Origin } = build(
      scope,
      config.encoders[name],
      contextFor(name, context),
    );
    if (built.origin) origins.set(`${scope.path}.`, built.origin);
    if (context.input.kind !== 'named') return built;
    return { layer: (_, pass) => pass.read(name, built.layer), width: built.width };
  }

  function fork(root: Scope, path: string, merge: MergeConfig, names: string[]): Encoder {
    const branches = names.map((name) => {
      const group = own(config.groups ?? {}, name);
      return {
        name,
        ...(group ? fork(root, `groups.${name}`, group, group.inputs ?? []) : leaf(root, name)),
      };
    });
    const { join, width } = buildMerge(root.child(path), merge, branches);
    const layer: Layer = (x, pass) =>
      join(
        branches.map((branch) => branch.layer(x, pass)),
        pass,
      );
    return { layer, width };
  }

  const model = defineModel((root) => {
    const { layer, width } = fork(root, 'merge', config.merge, lastInputs(config));
    const input = { kind: 'features', size: width } as const;
    return chain(layer, mlp(root.child('head'), { ...config, type: 'mlp' }, { ...context, input }));
  });
  return { ...model, origins };
}

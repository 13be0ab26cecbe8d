import type { InputSpec, TargetSpec } from '../data/dataset.ts';
import type { Scope } from '../nn/module.ts';
import type { Layer } from '../nn/pass.ts';
import type { ModelConfig } from '../recipe/recipe.ts';
import type { EncoderConfig } from '../recipe/sections/encoders.ts';

/** What the data decides about a model. */
export interface ModelContext {
  input: InputSpec;
  target: TargetSpec;
  /** Classes, regression targets or tokens. */
  outputs: number;
  /** The recipe's. Absent where trained weights will be loaded. */
  seed?: number;
  /** For a key that does not suit the data. */
  errorAt(keyPath: string, message: string): Error;
}

export type ModelBuilder<Type extends ModelConfig['type']> = (
  root: Scope,
  config: Extract<ModelConfig, { type: Type }>,
  context: ModelContext,
) => Layer;

export type InputContext = Pick<ModelContext, 'input' | 'errorAt'>;

/** Turns each sample into one vector of `width` values. */
export interface Encoder {
  layer: Layer;
  width: number;
}

export type EncoderBuilder<Type extends EncoderConfig['type']> = (
  scope: Scope,
  config: EncoderConfig & { type: Type },
  context: ModelContext,
) => Encoder;

export function expectInput<Kind extends InputSpec['kind']>(
  { input, errorAt }: InputContext,
  ...kinds: Kind[]
): Extract<InputSpec, { kind: Kind }> {
  if (kinds.includes(input.kind as Kind)) return input as Extract<InputSpec, { kind: Kind }>;
  const suited = { features: 'mlp', image: 'resnet', tokens: 'gpt', named: 'encoders' }[input.kind];
  const held = { features: 'rows of features', image: 'images', tokens: 'text', named: 'named inputs' }[
    input.kind
  ];
  throw errorAt('model.type', `This model cannot read ${held}, which is what the data holds. Try ${suited}.`);
}

/** A transformer from a Hugging Face folder, under transformers' own names, with a head for the task. */
import { defineModel, type Model, type Scope } from '../../nn/module.ts';
import { type Encoder, expectInput, type ModelContext } from '../context.ts';
import { bart } from './bart.ts';
import { bert, roberta } from './bert.ts';
import { gpt2 } from './gpt2.ts';
import { CONFIG_FILE, HubConfig } from './hub-config.ts';
import { type Adapter, type Family, isTarget, Kit, type PretrainedConfig } from './kit.ts';
import { llama, qwen2 } from './llama.ts';

/** By config.json's `model_type`. */
const FAMILIES = new Map<unknown, Family>(Object.entries({ bert, roberta, bart, gpt2, llama, qwen2 }));

/** What loading and saving need to know of a pretrained model. */
export interface Origin {
  recipe: PretrainedConfig;
  config: HubConfig;
  family: Family;
  /** The transformers class that has the same weights. */
  architecture: string;
  /** The last is the output layer. */
  heads: readonly string[];
  classes?: readonly string[];
  adapters: readonly Adapter[];
}

function checkTargets({ lora }: PretrainedConfig, { adaptable }: Kit, { errorAt }: ModelContext): void {
  for (const [place, target] of (lora?.targets ?? []).entries()) {
    if (adaptable.some((path) => isTarget(target, path))) continue;
    const names = new Set(adaptable.map((path) => path.slice(path.lastIndexOf('.') + 1)));
    throw errorAt(
      `model.lora.targets.${place}`,
      `"${target}" matches no linear layer. Choose from ${[...names].join(', ')}.`,
    );
  }
}

function openFolder(recipe: PretrainedConfig, { errorAt }: ModelContext): Pick<Origin, 'config' | 'family'> {
  const config = HubConfig.read(recipe.path);
  if (!config) {
    throw errorAt(
      'model.path',
      `${recipe.path} has no ${CONFIG_FILE}. Name a local Hugging Face folder; \`hf download NAME --local-dir DIR\` makes one.`,
    );
  }
  const type = config.values.model_type;
  const family = FAMILIES.get(type);
  if (!family) {
    throw errorAt(
      'model.path',
      `Its model_type is ${JSON.stringify(type)}, which is not supported. Choose a model of type ${[...FAMILIES.keys()].join(', ')}.`,
    );
  }
  return { config, family };
}

function checkText({ config, family }: Pick<Origin, 'config' | 'family'>, context: ModelContext): void {
  const { errorAt } = context;
  const { maxLength, vocabulary } = expectInput(context, 'tokens');
  const longest = family.longestInput(config);
  if (maxLength > longest)
    throw errorAt(
      'data.max_length',
      `This model reads at most ${longest} tokens. Lower data.max_length from ${maxLength}.`,
    );
  if (vocabulary > config.count('vocab_size')) {
    throw errorAt(
      'data.tokenizer',
      `The tokenizer has ${vocabulary} tokens, and the model ${config.count('vocab_size')}. Use the model's own.`,
    );
  }
}

/** As an encoder. */
export function pretrainedBody(
  scope: Scope,
  recipe: PretrainedConfig,
  context: ModelContext,
): Encoder & { origin: Origin } {
  const folder = openFolder(recipe, context);
  checkText(folder, context);
  const { config, family } = folder;
  return {
    ...family.body(scope, new Kit(config, recipe, [])),
    origin: { recipe, ...folder, architecture: `${family.className}Model`, heads: [], adapters: [] },
  };
}

export function pretrained(recipe: PretrainedConfig, context: ModelContext): Model & { origin: Origin } {
  const { config, family } = openFolder(recipe, context);
  const predictsTokens = context.target.kind === 'next-token';
  const architecture = predictsTokens ? family.causalClass : `${family.className}ForSequenceClassification`;
  if (!architecture)
    throw context.errorAt(
      'task',
      `${config.values.model_type} is not a causal language model. Choose a gpt2, llama or qwen2 model, or another task.`,
    );
  checkText({ config, family }, context);

  const kit = new Kit(config, recipe, recipe.lora?.targets ?? family.loraTargets);
  const model = defineModel((root) => family.build(root, kit, predictsTokens ? undefined : context.outputs));
  checkTargets(recipe, kit, context);
  return {
    ...model,
    origin: {
      recipe,
      config,
      family,
      architecture,
      heads: kit.heads,
      classes: context.target.kind === 'class' ? context.target.classes : undefined,
      adapters: kit.adapters,
    },
  };
}

export function isInHead({ heads }: Origin, name: string): boolean {
  return heads.some((path) => name.startsWith(`${path}.`));
}

export function isInAdapter(name: string): boolean {
  return /\.lora_[AB]\.weight$/.test(name);
}

/** What a family builds with: layers that LoRA may adapt, and the recipe's say on dropout. */

import { matchesName } from '../../common/name-pattern.ts';
import { ops } from '../../engine/ops/index.ts';
import { constant, type Initializer, normal } from '../../nn/initializers.ts';
import { activate, chain, dropout, linear, type ProductOptions } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import type { Layer } from '../../nn/pass.ts';
import type { ModelConfig } from '../../recipe/recipe.ts';
import type { Encoder } from '../context.ts';
import type { HubConfig } from './hub-config.ts';
import { padTokenOf } from './padding.ts';

export type PretrainedConfig = Extract<ModelConfig, { type: 'pretrained' }>;

/** A linear layer with a low-rank addition, whose weights are `<path>.lora_A.weight` and `<path>.lora_B.weight`. */
export interface Adapter {
  path: string;
  /** The layer's own weight is `[in, out]`, as GPT-2's are. */
  transposed: boolean;
  scale: number;
}

export interface Family {
  /** What transformers puts before the names of the base model's weights. */
  prefix: string;
  /** Starts the class names, as in `BertForSequenceClassification`. */
  className: string;
  /** The class with a language-model head, if the family has a causal one. */
  causalClass?: string;
  loraTargets: string[];
  /** Other names that a file may have for a tied weight. */
  aliases?: Record<string, string[]>;
  longestInput(config: HubConfig): number;
  /** `labels` is the size of the head's output; without it, the head is a language model's. */
  build(root: Scope, kit: Kit, labels: number | undefined): Layer;
  /** The model with no head, which gives for each text the vector that its classifier would read. */
  body(root: Scope, kit: Kit): Encoder;
}

/** By the end of its name, as PEFT matches a module, or by a pattern from the start. */
export function isTarget(target: string, path: string): boolean {
  return path.endsWith(`.${target}`) || matchesName(target, path);
}

export class Kit {
  readonly config: HubConfig;
  readonly initializer: Initializer;
  readonly adapters: Adapter[] = [];
  /** Every linear layer that could be adapted. */
  readonly adaptable: string[] = [];
  /** Layers that a base model's folder need not have. */
  readonly heads: string[] = [];
  private readonly recipe: PretrainedConfig;
  private readonly targets: readonly string[];

  constructor(config: HubConfig, recipe: PretrainedConfig, targets: readonly string[]) {
    this.config = config;
    this.recipe = recipe;
    this.targets = targets;
    this.initializer = normal(config.number('initializer_range', config.number('init_std', 0.02)));
  }

  rate(key: string, fallback: number): number {
    const rate = this.recipe.dropout ?? this.config.number(key, fallback);
    if (rate >= 1) throw this.config.refusal(key, 'a number below 1');
    return rate;
  }

  linear(scope: Scope, options: ProductOptions): Layer {
    const { lora } = this.recipe;
    const { inputs, outputs, activation = 'none', transposed = false } = options;
    this.adaptable.push(scope.path);
    if (!lora || !this.targets.some((target) => isTarget(target, scope.path)))
      return linear(scope, { initializer: this.initializer, ...options });

    const scale = (lora.alpha ?? lora.rank) / lora.rank;
    this.adapters.push({ path: scope.path, transposed, scale });
    const base = linear(scope, { initializer: this.initializer, ...options, activation: 'none' });
    const addition = chain(
      dropout(scope.child('lora_dropout'), lora.dropout),
      linear(scope.child('lora_A'), { inputs, outputs: lora.rank, bias: false }),
      (x) => ops.scale({ x }, { factor: scale }),
      // Zero, so that training starts from the pretrained model exactly.
      linear(scope.child('lora_B'), { inputs: lora.rank, outputs, bias: false, initializer: constant(0) }),
    );
    return chain((x, pass) => ops.add({ a: base(x, pass), b: addition(x, pass) }), activate(activation));
  }

  head(scope: Scope, options: ProductOptions): Layer {
    this.heads.push(scope.path);
    return linear(scope, { initializer: this.initializer, ...options });
  }

  /** RoBERTa's and BART's classifier. */
  twoLayerHead(scope: Scope, width: number, labels: number, rate: number): Layer {
    return chain(
      dropout(scope.child('dense'), rate),
      this.head(scope.child('dense'), { inputs: width, outputs: width, activation: 'tanh' }),
      dropout(scope.child('out_proj'), rate),
      this.head(scope.child('out_proj'), { inputs: width, outputs: labels }),
    );
  }

  /** A decoder's classifier, which reads the last token that is not padding. */
  scoreHead(root: Scope, width: number, labels: number): Layer {
    const padding = padTokenOf(this.recipe.path, this.config);
    return chain(
      (x, { sequences }) => sequences.lastOfEach(x, padding),
      this.head(root.child('score'), { inputs: width, outputs: labels, bias: false }),
    );
  }
}

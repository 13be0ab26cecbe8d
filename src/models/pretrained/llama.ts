/** Llama, and Qwen2, which differs in having biases on its queries, keys and values. */
import { ops } from '../../engine/ops/index.ts';
import { chain, residual } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import { layerNorm } from '../../nn/norms.ts';
import type { Layer } from '../../nn/pass.ts';
import { embedding, lastToken, projectedAttention, rotary, vocabularyHead } from '../../nn/transformer.ts';
import type { HubConfig } from './hub-config.ts';
import type { Family, Kit } from './kit.ts';
import { ropeFrequencies } from './rope.ts';

interface Biases {
  reading: boolean;
  output: boolean;
  feedForward: boolean;
}

function rmsNorm(scope: Scope, { config }: Kit): Layer {
  return layerNorm(scope, {
    width: config.count('hidden_size'),
    eps: config.number('rms_norm_eps', 1e-6),
    bias: false,
    centred: false,
  });
}

function headSizeOf(config: HubConfig): number {
  const size = config.count('head_dim', config.count('hidden_size') / config.count('num_attention_heads'));
  if (size % 2 !== 0) throw config.refusal('head_dim', 'an even size');
  return size;
}

function block(scope: Scope, kit: Kit, biases: Biases, rotate: Layer): Layer {
  const { config } = kit;
  const [width, inner, heads, size] = [
    config.count('hidden_size'),
    config.count('intermediate_size'),
    config.count('num_attention_heads'),
    headSizeOf(config),
  ];
  const keyHeads = config.divisorOf(heads, 'num_key_value_heads', heads);
  const self = scope.child('self_attn');
  const project = (name: string, count: number): Layer =>
    kit.linear(self.child(name), { inputs: width, outputs: count * size, bias: biases.reading });
  const attention = chain(
    rmsNorm(scope.child('input_layernorm'), kit),
    projectedAttention(self, { heads, keyHeads, causal: true, dropout: kit.rate('attention_dropout', 0) }, [
      chain(project('q_proj', heads), rotate),
      chain(project('k_proj', keyHeads), rotate),
      project('v_proj', keyHeads),
    ]),
    kit.linear(self.child('o_proj'), { inputs: heads * size, outputs: width, bias: biases.output }),
  );

  const widening = { inputs: width, outputs: inner, bias: biases.feedForward };
  const gate = kit.linear(scope.child('mlp.gate_proj'), {
    ...widening,
    activation: config.activation('hidden_act', 'silu'),
  });
  const up = kit.linear(scope.child('mlp.up_proj'), widening);
  const feedForward = chain(
    rmsNorm(scope.child('post_attention_layernorm'), kit),
    (x, pass) => ops.multiply({ a: gate(x, pass), b: up(x, pass) }),
    kit.linear(scope.child('mlp.down_proj'), { inputs: inner, outputs: width, bias: biases.feedForward }),
  );
  return chain(residual(attention), residual(feedForward));
}

/** `head` is a classifier's number of labels, or what else follows the last norm. */
function decoder(root: Scope, kit: Kit, head: number | 'vocabulary' | 'none', biases: Biases): Layer {
  const { config, initializer } = kit;
  const [vocabulary, width] = [config.count('vocab_size'), config.count('hidden_size')];
  const rotate = rotary(ropeFrequencies(config, headSizeOf(config)));
  const start = root.newUnit('embeddings');
  const tokens = embedding(start.child('model.embed_tokens'), vocabulary, width, initializer);
  const blocks = config
    .layers('num_hidden_layers')
    .map((place) => root.block(`model.layers.${place}`, (scope) => block(scope, kit, biases, rotate)));

  const isTied = head === 'vocabulary' && config.flag('tie_word_embeddings', false);
  const end = isTied ? start : root.newUnit('head');
  function finish(): Layer {
    if (head === 'none') return lastToken;
    if (head !== 'vocabulary') return kit.scoreHead(end, width, head);
    return vocabularyHead(
      isTied ? tokens.weight : end.parameter('lm_head.weight', [vocabulary, width], initializer),
    );
  }
  const last = finish();
  return chain(
    start.guard((_, { sequences }) => tokens.lookUp(sequences.ids())),
    ...blocks,
    end.guard(chain(rmsNorm(end.child('model.norm'), kit), last)),
  );
}

function decoders(biasesOf: (config: HubConfig) => Biases): Pick<Family, 'body' | 'build'> {
  return {
    body: (root, kit) => ({
      layer: decoder(root, kit, 'none', biasesOf(kit.config)),
      width: kit.config.count('hidden_size'),
    }),
    build: (root, kit, labels) => decoder(root, kit, labels ?? 'vocabulary', biasesOf(kit.config)),
  };
}

export const llama: Family = {
  prefix: 'model.',
  className: 'Llama',
  causalClass: 'LlamaForCausalLM',
  loraTargets: ['q_proj', 'v_proj'],
  aliases: { 'model.embed_tokens.weight': ['lm_head.weight'] },
  longestInput: (config) => config.count('max_position_embeddings', 2048),
  ...decoders((config) => {
    const attention = config.flag('attention_bias', false);
    return { reading: attention, output: attention, feedForward: config.flag('mlp_bias', false) };
  }),
};

export const qwen2: Family = {
  ...llama,
  className: 'Qwen2',
  causalClass: 'Qwen2ForCausalLM',
  ...decoders((config) => {
    config.requireDefaults({ use_sliding_window: false });
    return { reading: true, output: false, feedForward: false };
  }),
};

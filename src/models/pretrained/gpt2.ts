import { lastToken, vocabularyHead } from '../../nn/transformer.ts';
import { type DecoderDesign, gptDecoder } from '../gpt.ts';
import type { Family, Kit } from './kit.ts';

function designOf(kit: Kit): DecoderDesign {
  const { config } = kit;
  config.requireDefaults({
    scale_attn_weights: true,
    scale_attn_by_inverse_layer_idx: false,
    add_cross_attention: false,
    tie_word_embeddings: true,
  });
  const width = config.count('n_embd');
  return {
    vocabulary: config.count('vocab_size'),
    positions: gpt2.longestInput(config),
    layers: config.layers('n_layer').length,
    heads: config.divisorOf(width, 'n_head'),
    width,
    innerWidth: config.count('n_inner', 4 * width),
    activation: config.activation('activation_function', 'gelu_new'),
    bias: true,
    causal: true,
    eps: config.number('layer_norm_epsilon', 1e-5),
    dropout: {
      embedding: kit.rate('embd_pdrop', 0.1),
      attention: kit.rate('attn_pdrop', 0.1),
      residual: kit.rate('resid_pdrop', 0.1),
    },
    linear: (scope, options) => kit.linear(scope, { ...options, transposed: true }),
  };
}

export const gpt2: Family = {
  prefix: 'transformer.',
  className: 'GPT2',
  causalClass: 'GPT2LMHeadModel',
  loraTargets: ['c_attn'],
  aliases: { 'transformer.wte.weight': ['lm_head.weight'] },
  longestInput: (config) => config.count('n_positions', 1024),
  body(root, kit) {
    const design = designOf(kit);
    return { layer: gptDecoder(root, design, () => lastToken), width: design.width };
  },
  build(root, kit, labels) {
    const design = designOf(kit);
    return gptDecoder(root, design, (scope, tokens) =>
      labels ? kit.scoreHead(scope, design.width, labels) : vocabularyHead(tokens),
    );
  },
};

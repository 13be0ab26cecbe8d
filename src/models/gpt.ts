/** GPT-2's decoder, with nanoGPT's names. The head shares the token embedding's weights. */
import { ops } from '../engine/ops/index.ts';
import type { Activation } from '../engine/ops/signatures.ts';
import { normal } from '../nn/initializers.ts';
import { chain, dropout, linear, type ProductOptions, residual } from '../nn/layers.ts';
import type { Scope } from '../nn/module.ts';
import { layerNorm } from '../nn/norms.ts';
import type { Parameter } from '../nn/parameter.ts';
import type { Layer } from '../nn/pass.ts';
import { attend, embedding, vocabularyHead } from '../nn/transformer.ts';
import { expectInput, type InputContext, type ModelBuilder } from './context.ts';

const DEVIATION = 0.02;

export interface DecoderDesign {
  vocabulary: number;
  positions: number;
  layers: number;
  heads: number;
  width: number;
  innerWidth: number;
  activation: Activation;
  bias: boolean;
  causal: boolean;
  eps?: number;
  dropout: { embedding: number; attention: number; residual: number };
  linear(scope: Scope, options: ProductOptions): Layer;
}

function block(scope: Scope, design: DecoderDesign): Layer {
  const { layers, heads, width, innerWidth, activation, bias, causal, dropout: rates } = design;
  const reading = { inputs: width, bias, initializer: normal(DEVIATION) };
  // Every branch adds to one stream, so each starts smaller the more there are.
  const writing = { outputs: width, bias, initializer: normal(DEVIATION / Math.sqrt(2 * layers)) };
  const attention = chain(
    layerNorm(scope.child('ln_1'), design),
    design.linear(scope.child('attn.c_attn'), { ...reading, outputs: 3 * width }),
    attend(scope.child('attn'), { heads, causal, dropout: rates.attention }),
    design.linear(scope.child('attn.c_proj'), { ...writing, inputs: width }),
    dropout(scope.child('attn.resid_dropout'), rates.residual),
  );
  const feedForward = chain(
    layerNorm(scope.child('ln_2'), design),
    design.linear(scope.child('mlp.c_fc'), { ...reading, outputs: innerWidth, activation }),
    design.linear(scope.child('mlp.c_proj'), { ...writing, inputs: innerWidth }),
    dropout(scope.child('mlp.dropout'), rates.residual),
  );
  return chain(residual(attention), residual(feedForward));
}

/** `head` builds what follows the last norm. It runs in the unit that holds the token embedding. */
export function gptDecoder(
  root: Scope,
  design: DecoderDesign,
  head: (scope: Scope, tokens: Parameter) => Layer,
): Layer {
  const top = root.newUnit('embeddings');
  const ends = top.child('transformer');
  const tokens = embedding(ends.child('wte'), design.vocabulary, design.width, normal(DEVIATION));
  const places = embedding(ends.child('wpe'), design.positions, design.width, normal(DEVIATION));
  const embed: Layer = (_, { sequences }) =>
    ops.add({ a: tokens.lookUp(sequences.ids()), b: places.lookUp(sequences.places()) });
  return chain(
    top.guard(chain(embed, dropout(ends.child('drop'), design.dropout.embedding))),
    ...Array.from({ length: design.layers }, (_, place) =>
      root.block(`transformer.h.${place}`, (scope) => block(scope, design)),
    ),
    top.guard(chain(layerNorm(ends.child('ln_f'), design), head(top, tokens.weight))),
  );
}

/** For a transformer that starts from random weights. */
export function freshDesign(
  {
    dropout: rate,
    ...config
  }: Pick<DecoderDesign, 'layers' | 'heads' | 'width' | 'bias' | 'causal'> & { dropout: number },
  context: InputContext,
): DecoderDesign {
  const { vocabulary, maxLength: positions } = expectInput(context, 'tokens');
  return {
    ...config,
    vocabulary,
    positions,
    linear,
    innerWidth: 4 * config.width,
    activation: 'gelu-tanh',
    dropout: { embedding: rate, attention: rate, residual: rate },
  };
}

export const gpt: ModelBuilder<'gpt'> = (root, config, context) =>
  gptDecoder(root, freshDesign({ ...config, causal: true }, context), (_, tokens) => vocabularyHead(tokens));

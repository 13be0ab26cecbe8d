/** The encoders of text that start from random weights. */
import { normal } from '../../nn/initializers.ts';
import { chain, dropout } from '../../nn/layers.ts';
import type { Layer } from '../../nn/pass.ts';
import { recurrentLayer } from '../../nn/recurrent.ts';
import { embedding } from '../../nn/transformer.ts';
import { type EncoderBuilder, expectInput } from '../context.ts';
import { freshDesign, gptDecoder } from '../gpt.ts';

const meanOfTokens: Layer = (x, { sequences }) => sequences.meanOfEach(x);

export const transformer: EncoderBuilder<'transformer'> = (root, config, context) => ({
  layer: gptDecoder(root, freshDesign({ ...config, bias: true, causal: false }, context), () => meanOfTokens),
  width: config.width,
});

export const recurrent: EncoderBuilder<'lstm' | 'gru'> = (root, config, context) => {
  const { type: cell, layers, bidirectional } = config;
  const { vocabulary } = expectInput(context, 'tokens');
  const width = bidirectional ? 2 * config.width : config.width;
  const embed = root.block('embedding', (scope) => {
    const tokens = embedding(scope, vocabulary, config.embedding, normal(1));
    return (_, { sequences }) => tokens.lookUp(sequences.ids());
  });
  const shared = root.child(cell);
  const stack = Array.from({ length: layers }, (_, place) => {
    const unit = shared.newUnit(`l${place}`);
    const inputs = place === 0 ? config.embedding : width;
    const options = {
      cell,
      inputs,
      width: config.width,
      bidirectional,
      place,
      summarises: place === layers - 1,
    };
    return unit.guard(chain(dropout(unit.child(place), config.dropout), recurrentLayer(unit, options)));
  });
  return { layer: chain(embed, ...stack), width };
};

/** The encoder of text that attends, and starts from random weights. */
import type { Layer } from '../../nn/pass.ts';
import type { EncoderBuilder } from '../context.ts';
import { freshDesign, gptDecoder } from '../gpt.ts';

const meanOfTokens: Layer = (x, { sequences }) => sequences.meanOfEach(x);

export const transformer: EncoderBuilder<'transformer'> = (root, config, context) => ({
  layer: gptDecoder(root, freshDesign({ ...config, bias: true, causal: false }, context), () => meanOfTokens),
  width: config.width,
});

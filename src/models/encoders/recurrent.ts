/** LSTM and GRU encoders, of a text or of a series of numbers. */
import { tf } from '../../engine/tfjs.ts';
import { normal } from '../../nn/initializers.ts';
import { chain, dropout, linear } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import type { Layer } from '../../nn/pass.ts';
import { recurrentLayer } from '../../nn/recurrent.ts';
import { embedding } from '../../nn/transformer.ts';
import { type EncoderBuilder, expectInput, type ModelContext } from '../context.ts';

/** Gives each token, or each of a series' `steps`, a vector. */
interface Embedding {
  embed: Layer;
  steps?: number;
}

function ofTokens(root: Scope, size: number, context: ModelContext): Embedding {
  const { vocabulary } = expectInput(context, 'tokens');
  const embed = root.block('embedding', (scope) => {
    const tokens = embedding(scope, vocabulary, size, normal(1));
    return (_, { sequences }) => tokens.lookUp(sequences.ids());
  });
  return { embed };
}

function ofSeries(root: Scope, size: number, stepSize: number, context: ModelContext): Embedding {
  const { size: values } = expectInput(context, 'features');
  if (values % stepSize !== 0) {
    throw context.errorAt(
      'model.step_size',
      `A row has ${values} values, which steps of ${stepSize} do not divide. A category or a date counts as several.`,
    );
  }
  const steps = values / stepSize;
  const embed = root.block('embedding', (scope) => {
    const project = linear(scope, { inputs: stepSize, outputs: size, activation: 'none' });
    return (x, pass) => tf.reshape(project(tf.reshape(x, [-1, stepSize]), pass), [x.shape[0], steps * size]);
  });
  return { embed, steps };
}

export const recurrent: EncoderBuilder<'lstm' | 'gru'> = (root, config, context) => {
  const { type: cell, layers, bidirectional, embedding: size, step_size: stepSize } = config;
  const width = bidirectional ? 2 * config.width : config.width;
  const { embed, steps } =
    stepSize === undefined ? ofTokens(root, size, context) : ofSeries(root, size, stepSize, context);
  const shared = root.child(cell);
  const stack = Array.from({ length: layers }, (_, place) => {
    const unit = shared.newUnit(`l${place}`);
    const options = {
      cell,
      inputs: place === 0 ? size : width,
      width: config.width,
      bidirectional,
      place,
      summarises: place === layers - 1,
      steps,
    };
    return unit.guard(chain(dropout(unit.child(place), config.dropout), recurrentLayer(unit, options)));
  });
  return { layer: chain(embed, ...stack), width };
};

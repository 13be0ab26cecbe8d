/** A graph's inputs, under the names and in the layouts that transformers' exports have. */
import { elementCount } from '../../common/shape.ts';
import { type InputSpec, type Inputs, mapParts, namedInputs } from '../../data/dataset.ts';
import type { Sequences } from '../../nn/sequences.ts';
import { TracedSequences } from './traced-sequences.ts';
import { plainValue, type Values } from './values.ts';

/** What a model reads: the data or, as a generator does, noise. */
export type GraphInput = InputSpec | { kind: 'noise'; size: number };

/** A batch of zeros that stands for every batch. */
export interface Example {
  inputs: Inputs;
  sequencesOf(inputs: Inputs): Sequences;
}

export interface ExampleSize {
  samples: number;
  tokens: number;
}

function zeros(...shape: number[]): Inputs {
  return { values: new Float32Array(elementCount(shape)), shape };
}

export function declareInputs(values: Values, whole: GraphInput, { samples, tokens }: ExampleSize): Example {
  const { graph } = values;
  const sequences = new Map<Inputs, Sequences>();

  function declare(input: GraphInput, prefix: string): Inputs {
    switch (input.kind) {
      case 'named':
        return namedInputs(mapParts(input.parts, (part, name) => declare(part, `${name}.`)));
      case 'features':
      case 'noise': {
        const inputs = zeros(samples, input.size);
        const name = graph.input({ name: prefix + input.kind, type: 'fp32', axes: ['batch', input.size] });
        values.bind(inputs.values, plainValue(name));
        return inputs;
      }
      case 'image': {
        const { height, width, channels } = input;
        const inputs = zeros(samples, height, width, channels);
        const axes = ['batch', channels, height, width];
        const name = graph.input({ name: `${prefix}pixel_values`, type: 'fp32', axes });
        values.bind(inputs.values, { name, layout: 'channels-first' });
        return inputs;
      }
      case 'tokens': {
        const shape = [samples, Math.min(tokens, input.maxLength)];
        // With padding, so that code which minds it shows that it does.
        const lengths = Array.from({ length: samples }, (_, sample) => (sample === 0 ? 1 : shape[1]));
        const inputs = { values: new Int32Array(elementCount(shape)), shape, lengths };
        const traced = new TracedSequences(inputs, values, prefix);
        values.bind(inputs.values, plainValue(traced.tokens.ids));
        sequences.set(inputs, traced);
        return inputs;
      }
    }
  }

  return { inputs: declare(whole, ''), sequencesOf: (inputs) => sequences.get(inputs) as Sequences };
}

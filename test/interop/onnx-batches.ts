/** Random batches for a trained model: as an exported graph takes them, and with our own outputs for them. */
import { randomKey, randomUniform } from '../../src/common/random.ts';
import { elementCount } from '../../src/common/shape.ts';
import { type InputSpec, type Inputs, mapParts, namedInputs } from '../../src/data/dataset.ts';
import { inputSpecOf, outputsOf } from '../../src/data/preprocessing.ts';
import { type Tensor, tf } from '../../src/engine/tfjs.ts';
import { usedPart } from '../../src/run/export/source.ts';
import type { TrainedModel } from '../../src/run/inference/trained-model.ts';
import { forward } from '../../src/run/network.ts';

export interface Listed {
  shape: number[];
  values: number[];
}

export interface Compared {
  feeds: Record<string, Listed>;
  /** NaN where any number will do. */
  expected: Record<string, Listed>;
}

/** Each row's share of the longest text that the model reads. None is a size that tracing uses. */
const BATCHES = [[1], [0.4, 0.01, 0.7, 0.2, 0.7, 0.5, 0.6]];

let draws = 0;
const uniform = (): number => randomUniform(randomKey('onnx'), draws++);

function listed(x: Tensor): Listed {
  const arranged = x.rank === 4 ? tf.transpose(x, [0, 3, 1, 2]) : x;
  return { shape: arranged.shape, values: [...arranged.dataSync()] };
}

function randomInputs(input: InputSpec, shares: number[], feeds: Compared['feeds'], prefix = ''): Inputs {
  if (input.kind === 'named') {
    // Reversed for the second input, and shorter, so that no two texts have the same lengths.
    const sharesOf = (name: string) =>
      name.length % 2 ? shares : shares.toReversed().map((share) => 0.8 * share);
    return namedInputs(
      mapParts(input.parts, (part, name) => randomInputs(part, sharesOf(name), feeds, `${name}.`)),
    );
  }
  if (input.kind !== 'tokens') {
    const sides = input.kind === 'image' ? [input.height, input.width, input.channels] : [input.size];
    const shape = [shares.length, ...sides];
    const values = new Float32Array(elementCount(shape)).map(() => 2 * uniform() - 1);
    const names = input.kind === 'image' ? ['pixel_values'] : ['features', 'noise'];
    for (const name of names) feeds[prefix + name] = listed(tf.tensor(values, shape));
    return { values, shape };
  }
  const lengths = shares.map((share) => Math.ceil(share * input.maxLength));
  const shape = [shares.length, Math.max(...lengths)];
  const draw = (value: (at: number) => number) =>
    new Int32Array(elementCount(shape)).map((_, at) => value(at));
  // Special tokens have the lowest ids, and a decoder's classifier passes over one of them.
  const values = draw(() => uniform() * (uniform() < 0.5 ? 4 : input.vocabulary));
  const tokenTypes = draw(() => 2 * uniform());
  const mask = draw((at) => Number(at % shape[1] < lengths[Math.floor(at / shape[1])]));
  for (const [name, array] of Object.entries({
    input_ids: values,
    attention_mask: mask,
    token_type_ids: tokenTypes,
  }))
    feeds[prefix + name] = { shape, values: [...array] };
  return { values, shape, lengths, tokenTypes };
}

function predicted(rows: (number | number[])[]): Listed {
  const values = rows.flat();
  return { shape: [rows.length, values.length / rows.length], values };
}

/** Logits are the model's own output. The rest is what `predict` prints. */
function expectedOf(
  { network, preprocessing: { target } }: TrainedModel,
  output: Tensor,
  feeds: Compared['feeds'],
) {
  const predictions = () => network.task.predictions(output).map(({ prediction }) => prediction);
  switch (target.kind) {
    case 'none':
      return { images: listed(output) };
    case 'preference':
      return { scores: listed(output) };
    case 'value':
      return { predictions: predicted(predictions()) };
    case 'embedding':
      return { embeddings: predicted(predictions()) };
    case 'next-token': {
      const { shape, values } = listed(output);
      const isReal = (at: number) => feeds.attention_mask.values[Math.floor(at / shape[2])] === 1;
      return { logits: { shape, values: values.map((value, at) => (isReal(at) ? value : Number.NaN)) } };
    }
    case 'heads': {
      const parts = tf.split(output, target.heads.map(outputsOf), 1);
      return Object.fromEntries(
        target.heads.map(({ name, kind }, at) =>
          kind === 'value'
            ? [`${name}.predictions`, predicted(predictions().map((row) => row[name]))]
            : [`${name}.logits`, listed(parts[at])],
        ),
      );
    }
    default:
      return { logits: listed(output) };
  }
}

export function comparedBatches(model: TrainedModel): Compared[] {
  const { network, preprocessing } = model;
  const { players } = network.model;
  const input: InputSpec = players
    ? { kind: 'features', size: players.noise }
    : inputSpecOf(preprocessing.input);
  return BATCHES.map((shares) => {
    const batch: Compared = { feeds: {}, expected: {} };
    tf.tidy(() => {
      const output = forward(usedPart(network), randomInputs(input, shares, batch.feeds), 'fp32');
      batch.expected = expectedOf(model, output, batch.feeds);
    });
    return batch;
  });
}

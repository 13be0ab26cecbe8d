/** From a key to a generator's images. An image depends on the key and its own number alone. */
import { type RandomKey, randomKey, subkey } from '../../common/random.ts';
import type { Inputs } from '../../data/dataset.ts';
import type { ImageEncoding } from '../../data/preprocessing.ts';
import { tf } from '../../engine/tfjs.ts';
import type { Players } from '../../models/gan.ts';
import { normal } from '../../nn/initializers.ts';
import type { Layer } from '../../nn/pass.ts';
import type { Picture } from '../../record/picture.ts';
import { inputPictures } from '../input-pictures.ts';
import { forward, type Network } from '../network.ts';

const standardNormal = normal(1);

export function playersOf({ model }: Network): Players {
  if (!model.players) throw new Error('This model is not a gan.');
  return model.players;
}

/** The same weights and strategy, with `layer` as what `forward` runs. */
export function running(network: Network, layer: Layer): Network {
  return { ...network, model: { ...network.model, forward: layer } };
}

/** For `count` images, numbered from `first`. */
export function noiseFor({ noise }: Players, key: RandomKey, first: number, count: number): Inputs {
  const values = new Float32Array(count * noise);
  for (let at = 0; at < count; at++)
    standardNormal(subkey(key, first + at), 0, values.subarray(at * noise, (at + 1) * noise));
  return { values, shape: [count, noise] };
}

export interface Sampling {
  seed: number;
  count: number;
  /** The most images in one pass. */
  atOnce: number;
  /** Default: they keep their size. */
  longestSide?: number;
}

/** The seed's first `count` images, computed in fp32. With several workers, all must take them together. */
export function* samplePictures(
  network: Network,
  encoding: ImageEncoding,
  { seed, count, atOnce, longestSide = Math.max(encoding.height, encoding.width) }: Sampling,
): Generator<Picture> {
  const players = playersOf(network);
  const generator = running(network, players.generator.forward);
  for (let first = 0; first < count; first += atOnce) {
    const noise = noiseFor(players, randomKey(seed, 'samples'), first, Math.min(atOnce, count - first));
    const images = tf.tidy(() => {
      const made = forward(generator, noise, 'fp32');
      return { values: made.dataSync<'float32'>(), shape: made.shape };
    });
    yield* inputPictures(images, encoding, longestSide);
  }
}

import { InputError } from '../../common/errors.ts';
import { randomKey, randomUniform } from '../../common/random.ts';
import { textCodec } from '../../data/text/tokenizer.ts';
import { tf } from '../../engine/tfjs.ts';
import { HubConfig } from '../../models/pretrained/hub-config.ts';
import { KeyValueCache } from '../../nn/key-value-cache.ts';
import { type Sampling, sampleToken } from '../../tasks/sampling.ts';
import type { RunListener } from '../events.ts';
import { forward, type Network } from '../network.ts';
import { openTrainedModel } from './trained-model.ts';

export interface GenerateOptions extends Sampling {
  maxTokens: number;
  seed: number;
  allowCode?: boolean;
}

/** Continues `prompt` for as long as it is asked to. */
function* continuation(
  network: Network,
  prompt: readonly number[],
  context: { size: number; opening: readonly number[] },
  options: GenerateOptions,
): Generator<number> {
  const key = randomKey(options.seed, 'generate');
  const tokens = [...prompt];
  const cache = new KeyValueCache(context.size);
  const newest = (count: number): number[] =>
    tokens.length <= count
      ? [...tokens]
      : [...context.opening, ...tokens.slice(context.opening.length - count)].slice(-count);
  let unread = newest(context.size);
  for (;;) {
    const inputs = { values: Int32Array.from(unread), shape: [1, unread.length] };
    const scores = tf.tidy(() => forward(network, inputs, 'fp32', { cache }).dataSync<'float32'>());
    cache.length += unread.length;
    const token = sampleToken(
      scores.subarray(-network.task.outputs),
      options,
      randomUniform(key, tokens.length),
    );
    tokens.push(token);
    yield token;
    // A full context starts again from its newer half, since every place in it changes.
    const isFull = cache.length === context.size;
    if (isFull) cache.length = 0;
    if (network.model.ignoresCache) unread = newest(context.size);
    else unread = isFull ? newest(Math.ceil(context.size / 2)) : [token];
  }
}

/** A chat model ends its turn with a token that only its generation_config.json names. */
function extraStops({ model: { origin } }: Network): unknown[] {
  return [origin && HubConfig.read(origin.recipe.path, 'generation_config.json')?.values.eos_token_id].flat();
}

/** Yields the text after the prompt, a piece at a time. */
export async function* generate(
  modelFolder: string,
  prompt: string,
  options: GenerateOptions,
  listener: RunListener,
): AsyncGenerator<string> {
  const { network, preprocessing } = await openTrainedModel(modelFolder, listener, options);
  try {
    if (network.model.players) {
      throw new InputError(
        `${modelFolder}: is a gan, which makes images. Name a place for them with --output.`,
      );
    }
    if (preprocessing.input.kind !== 'text' || preprocessing.target.kind !== 'next-token') {
      throw new InputError(`${modelFolder}: is not a language model. Use trainer predict.`);
    }
    const { encode, decode, opening, endOfText } = textCodec(preprocessing);
    const size = preprocessing.input.maxLength;
    const stops = [...endOfText, ...extraStops(network)];
    const given = encode(prompt);
    const start = given.length > 0 ? given : endOfText.slice(0, 1);
    if (start.length === 0)
      throw new InputError('This model needs a prompt to continue. Give one after the folder.');

    if (start.length > size)
      listener({
        type: 'notice',
        level: 'warning',
        message: `The model reads ${size} tokens, so the prompt loses its start.`,
      });

    // A token's text depends on those before it, so the whole is decoded and its new end shown.
    const tokens = [...start];
    let shown = decode(tokens).length;
    for (const token of continuation(network, start, { size, opening }, options)) {
      if (stops.includes(token)) break;
      tokens.push(token);
      const text = decode(tokens);
      // A character may span several tokens.
      if (!text.endsWith('\ufffd')) {
        yield text.slice(shown);
        shown = text.length;
      }
      if (tokens.length - start.length === options.maxTokens) break;
    }
    yield decode(tokens).slice(shown);
  } finally {
    network.strategy.dispose();
  }
}

/** A text becomes a small language model. */
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import { readTextPieces } from '../../data/decode.ts';
import type { Draft, Entry, Request } from './draft.ts';
import { clamp } from './training.ts';

/** Past this, the recipe is the same however long the text is. */
const MOST_CHARACTERS_READ = 20e6;
const LEAST_CHARACTERS = 1000;
const MOST_HELD_OUT_CHARACTERS = 100_000;
const BATCH_SIZE = 16;

/** Each for texts of up to so many characters. */
const SIZES = [
  {
    characters: 100e3,
    length: 64,
    model: { layers: 2, heads: 2, width: 64 },
    lr: 0.01,
    steps: 1500,
  },
  { characters: 10e6, length: 64, model: { layers: 4, heads: 4, width: 128 }, lr: 0.002, steps: 2000 },
  { characters: Infinity, length: 128, model: { layers: 4, heads: 4, width: 256 }, lr: 0.001, steps: 10_000 },
];

async function countCharacters(files: string[], { warn }: Request): Promise<number> {
  let characters = 0;
  for (const file of files) {
    for await (const piece of readTextPieces(file, undefined, warn)) {
      characters += piece.length;
      if (characters >= MOST_CHARACTERS_READ) return MOST_CHARACTERS_READ;
    }
  }
  return characters;
}

export async function draftForText(files: string[], request: Request): Promise<Draft> {
  const { data, model: pretrained, pathOf } = request;
  const characters = await countCharacters(files, request);
  if (characters < LEAST_CHARACTERS) {
    throw new InputError(
      `${data}: ${characters} characters are too few to learn from. Give ${LEAST_CHARACTERS} or more or, for a table, --label.`,
    );
  }
  const size = SIZES.find((one) => characters <= one.characters) as (typeof SIZES)[number];
  const stepsPerEpoch = characters / (BATCH_SIZE * size.length);
  const steps = 100 * Math.ceil(clamp((pretrained ? 1 : 30) * stepsPerEpoch, 1, size.steps) / 100);
  const share = Number(Math.min(0.1, MOST_HELD_OUT_CHARACTERS / characters).toPrecision(1));
  const model: Entry = pretrained
    ? [
        'model',
        { type: 'pretrained', path: pathOf(pretrained), lora: { rank: 8 } },
        'trains small additions only',
      ]
    : ['model', { type: 'gpt', ...size.model }];
  const length = `${characters === MOST_CHARACTERS_READ ? 'over ' : ''}${formatCount(characters)}`;
  return {
    summary: `Learns to continue a text of ${length} characters.`,
    entries: [
      ['data.format', 'text'],
      ['data.train', pathOf(data)],
      ['data.validation', share, 'the end of the text, kept out of training'],
      ['data.tokenizer', pretrained ? undefined : 'characters'],
      ['data.max_length', size.length, 'how many tokens the model sees at once'],
      ['task', 'language-model'],
      model,
      [
        'optimizer',
        { type: 'adamw', lr: pretrained ? 5e-4 : size.lr, betas: [0.9, 0.99], weight_decay: 0.1 },
      ],
      ['schedule', { type: 'cosine', warmup: 0.05 }],
      ['train', { steps, batch_size: BATCH_SIZE, clip_norm: 1, evaluate_every: steps / 10 }],
      ['checkpoint', { every: '5m', best: 'validation/loss' }, 'the model is that of the best evaluation'],
    ],
  };
}

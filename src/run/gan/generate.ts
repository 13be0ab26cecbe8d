/** Writes a trained generator's images as PNG files. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { writing } from '../../checkpoint/durable.ts';
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import { gridOf } from '../../record/picture.ts';
import { writePng } from '../../record/samples.ts';
import type { RunListener } from '../events.ts';
import { openTrainedModel } from '../inference/trained-model.ts';
import { samplePictures } from './images.ts';

const BATCH_SIZE = 64;
const MOST_GRID_PIXELS = 2 ** 26;

export interface ImageOptions {
  /** A .png file for one grid, or else a folder for a file each. */
  output: string;
  count: number;
  seed: number;
  allowCode?: boolean;
}

function requireFreePlace(output: string, isGrid: boolean): void {
  if (output === '') throw new InputError('--output is empty. Name a .png file or a folder.');
  const isFree = writing(output, () => {
    const found = statSync(output, { throwIfNoEntry: false });
    return !found || (!isGrid && found.isDirectory() && readdirSync(output).length === 0);
  });
  if (!isFree) throw new InputError(`${output}: exists already. Remove it, or name another --output.`);
}

export async function generateImages(
  modelFolder: string,
  { output, count, seed, allowCode }: ImageOptions,
  listener: RunListener,
): Promise<void> {
  const isGrid = /\.png$/i.test(output);
  requireFreePlace(output, isGrid);
  const { network, preprocessing } = await openTrainedModel(modelFolder, listener, { allowCode });
  try {
    const { input } = preprocessing;
    if (!network.model.players || input.kind !== 'image')
      throw new InputError(`${modelFolder}: is not a gan, so it makes no images. Remove --output.`);
    const most = Math.floor(MOST_GRID_PIXELS / (input.height * input.width));
    if (isGrid && count > most) {
      throw new InputError(
        `A grid holds up to ${formatCount(most)} of these images. Lower --count, or name a folder as the --output.`,
      );
    }
    const pictures = samplePictures(network, input, { seed, count, atOnce: BATCH_SIZE });
    if (isGrid) return writePng(output, gridOf([...pictures]));
    const { length: digits } = String(count - 1);
    let written = 0;
    for (const picture of pictures)
      writePng(join(output, `${String(written++).padStart(digits, '0')}.png`), picture);
  } finally {
    network.strategy.dispose();
  }
}

/** A folder with a folder of images for each class, or with one such folder for each split. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { formatCount } from '../../common/figures.ts';
import { unreadable } from '../../data/files.ts';
import { measureImage } from '../../data/images/decode-image.ts';
import { isFolder, listClassFolders } from '../../data/images/image-folder.ts';
import { tally } from '../../data/statistics.ts';
import type { Draft, Entry, Request } from './draft.ts';
import { convolutionsFor } from './networks.ts';
import { holdOut, taskFor } from './training.ts';

const SPLIT_FOLDERS = { train: /^train(ing)?$/i, validation: /^val(id(ation)?)?$/i, test: /^test(ing)?$/i };
/** What a CPU trains on in minutes. */
const LONGEST_SIDE = 64;
/** Opening an image costs a millisecond or so. */
const MOST_MEASURED = 200;
/** The share of its side that a training image moves by. */
const SHIFT = 0.08;

function foldersIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => !name.startsWith('.') && isFolder(join(folder, name)));
  } catch (error) {
    throw unreadable(folder, error);
  }
}

/** A split holds folders. A class of trains does not, nor do a competition's unsorted test images. */
function splitsIn(root: string): { train: string; validation?: string; test?: string } {
  const [train, validation, test] = Object.values(SPLIT_FOLDERS).map((pattern) => {
    const name = foldersIn(root).find((one) => pattern.test(one) && foldersIn(join(root, one)).length > 0);
    return name && join(root, name);
  });
  return train ? { train, validation, test } : { train: root };
}

/** Images get the middle height and width of `files`, made small enough. `side` is the shorter. */
export async function pixelsFor(files: string[]): Promise<{ side: number; entries: Entry[] }> {
  const every = Math.ceil(files.length / MOST_MEASURED);
  const shapes = await Promise.all(
    files.filter((_, at) => at % every === 0).map((file) => measureImage(file)),
  );
  const middle = (['height', 'width'] as const).map(
    (side) => shapes.map((shape) => shape[side]).sort((a, b) => a - b)[shapes.length >> 1],
  );
  const scale = Math.min(1, LONGEST_SIDE / Math.max(...middle));
  const [height, width] = middle.map((side) => Math.max(1, Math.round(scale * side)));
  const side = Math.min(height, width);
  const shift = Math.floor(side * SHIFT);
  return {
    side,
    entries: [
      [
        'data.pixels',
        { size: height === width ? height : [height, width], normalize: true },
        'every image is resized to this',
      ],
      [
        'data.augment',
        shift > 0 ? { shift } : undefined,
        'add flip: horizontal if a mirror image has the same label',
      ],
    ],
  };
}

export async function draftForImages({ data, pathOf, warn }: Request): Promise<Draft> {
  const { train, validation, test } = splitsIn(data);
  const images = listClassFolders(train, warn);
  const classSizes = [...tally(images.map(({ label }) => label)).values()];
  if (classSizes.length < 2)
    throw new InputError(`${train}: has images of one class only. Make a folder for each class.`);
  const { side, entries } = await pixelsFor(images.map(({ file }) => file));
  return {
    summary: `Sorts ${formatCount(images.length)} images into ${classSizes.length} classes, a folder for each.`,
    entries: [
      ['data.format', 'images'],
      ['data.train', pathOf(train)],
      ...(validation ? [['data.validation', pathOf(validation)] as Entry] : holdOut(images.length, true)),
      ['data.test', test && pathOf(test)],
      ...entries,
      ...taskFor(classSizes),
      ...convolutionsFor(images.length, side),
    ],
  };
}

/** Which array of an .npz is meant: the one in `FILE.npz:NAME`, or else the one with a customary name. */
import { InputError } from '../../common/errors.ts';
import { didYouMean, quote, quoteList } from '../wording.ts';

export interface ArrayRole {
  part: 'inputs' | 'labels';
  split: 'train' | 'validation' | 'test';
}

const PART_WORDS = {
  inputs: ['x', 'images', 'image', 'inputs', 'features', 'data'],
  labels: ['y', 'labels', 'label', 'targets', 'target'],
};
const SPLIT_WORDS = { train: ['train'], validation: ['validation', 'valid', 'val'], test: ['test'] };

export function splitArrayPath(path: string): { pattern: string; name?: string } {
  const named = /^(.*\.npz(?:\.gz)?):(.+)$/i.exec(path);
  return named ? { pattern: named[1], name: named[2] } : { pattern: path };
}

function customaryName(names: string[], { part, split }: ArrayRole): string | undefined {
  const ofSplit = PART_WORDS[part].flatMap((word) =>
    SPLIT_WORDS[split].flatMap((splitWord) => [word + splitWord, splitWord + word]),
  );
  for (const spellings of [ofSplit, PART_WORDS[part]]) {
    const found = names.filter((name) => spellings.includes(name.toLowerCase().replace(/[-_ ]/g, '')));
    if (found.length > 0) return found.length === 1 ? found[0] : undefined;
  }
  // np.savez(file, x, y) numbers its arrays.
  if (names.toSorted().join() === 'arr_0,arr_1') return part === 'inputs' ? 'arr_0' : 'arr_1';
  return names.length === 1 ? names[0] : undefined;
}

export function chooseArray(file: string, names: string[], wanted: string | ArrayRole): string {
  if (names.length === 0) {
    throw new InputError(
      `${file}: this zip archive holds no .npy arrays. Write it with np.savez, or unpack it.`,
    );
  }
  const holds = `It holds ${quoteList(names)}.`;
  if (typeof wanted === 'string') {
    if (names.includes(wanted)) return wanted;
    throw new InputError(
      `${file}: has no array named ${quote(wanted)}. ${holds}${didYouMean(wanted, names)}`,
    );
  }
  const name = customaryName(names, wanted);
  if (name !== undefined) return name;
  throw new InputError(
    `${file}: no array's name marks it as the ${wanted.split} ${wanted.part}. ${holds} ` +
      'Write FILE.npz:NAME, in a recipe as {inputs: FILE.npz:NAME, labels: FILE.npz:NAME}.',
  );
}

import { InputError } from '../common/errors.ts';
import { randomKey } from '../common/random.ts';
import type { Recipe } from '../recipe/recipe.ts';
import type { Dataset } from './dataset.ts';
import { rowsInOrder, shuffledRows } from './order.ts';
import { subset } from './rows.ts';

/** Row numbers of the training files, each list in file order. */
export interface RowSplit {
  kept: Uint32Array;
  held?: Uint32Array;
}

type RowLabels = ArrayLike<string | number>;

/** How many rows each class gives: its share of `count`, rounded by largest remainder, but never its last row. */
function quotasOf(labels: RowLabels, count: number): Map<string | number, number> {
  const sizes = new Map<string | number, number>();
  for (let row = 0; row < labels.length; row++) sizes.set(labels[row], (sizes.get(labels[row]) ?? 0) + 1);
  const classes = [...sizes].map(([label, size]) => {
    const share = (size * count) / labels.length;
    return { label, size, share, quota: Math.floor(share) };
  });
  let left = count - classes.reduce((sum, { quota }) => sum + quota, 0);
  let open = classes.toSorted((one, other) => (other.share % 1) - (one.share % 1));
  while (left > 0 && open.length > 0) {
    open = open.filter(({ quota, size }) => quota < size - 1).slice(0, left);
    for (const entry of open) entry.quota++;
    left -= open.length;
  }
  return new Map(classes.map(({ label, quota }) => [label, quota]));
}

/** Holds out each class's first rows in the order of `shuffled`. */
function stratified(shuffled: Uint32Array, labels: RowLabels, count: number): RowSplit {
  const quotas = quotasOf(labels, count);
  const isHeld = new Uint8Array(shuffled.length);
  for (const row of shuffled) {
    const quota = quotas.get(labels[row]);
    if (!quota) continue;
    quotas.set(labels[row], quota - 1);
    isHeld[row] = 1;
  }
  if (!isHeld.includes(1)) {
    throw new InputError('data.stratify: no class has a row to spare. Add rows, or check data.label.');
  }
  const held = new Uint32Array(isHeld.reduce((sum, flag) => sum + flag, 0));
  const kept = new Uint32Array(isHeld.length - held.length);
  for (let row = 0, heldSoFar = 0; row < isHeld.length; row++) {
    if (isHeld[row]) held[heldSoFar++] = row;
    else kept[row - heldSoFar] = row;
  }
  return { kept, held };
}

/** `labels` has each row's class, in any spelling, for `data.stratify`. */
export function splitRows(size: number, { data, seed }: Recipe, labels?: RowLabels): RowSplit {
  if (typeof data.validation !== 'number') return { kept: rowsInOrder(size) };
  const count = Math.max(1, Math.round(size * data.validation));
  if (count >= size) {
    throw new InputError(
      `data.validation: holding out ${data.validation} of ${size} rows leaves none to train on. Lower it, or add rows.`,
    );
  }
  const rows = shuffledRows(size, randomKey(seed, 'hold-out'));
  if (data.stratify) {
    if (!labels) throw new Error('A stratified hold-out needs the labels.');
    return stratified(rows, labels, count);
  }
  return { kept: rows.slice(count).sort(), held: rows.slice(0, count).sort() };
}

export function applySplit(
  whole: Dataset,
  { kept, held }: RowSplit,
): { train: Dataset; validation?: Dataset } {
  return held ? { train: subset(whole, kept), validation: subset(whole, held) } : { train: whole };
}

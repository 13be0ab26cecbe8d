/** A case's data as the files a user would have. pytorch/splits.py makes the same data as tensors. */
import { hashes, labelledBytes, letters, sizeOf } from './formula.ts';

type Split = 'train' | 'validation';
type Table = { kind: 'table'; features: number; classes: number; targets?: number };
type Images = { kind: 'images'; shape: number[]; classes: number };
/** Each split's size is in rows, or in bytes of text. */
export type DataSource = Record<Split, number> & (Table | Images | { kind: 'text' });

const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

function csv({ features, classes, targets = 0 }: Table, split: Split, rows: number): string {
  const { values, labels } = labelledBytes(split, rows, features, classes);
  const noise = hashes(`${split} targets`, rows * targets);
  const lines = Array.from(labels, (label, row) => {
    const inputs = Array.from(values.subarray(row * features, (row + 1) * features), (byte) => byte / 64 - 1);
    const outputs = Array.from(
      noise.subarray(row * targets, (row + 1) * targets),
      (bits, column) => (label * (column + 1)) / 2 + (bits % 64) / 64,
    );
    return [...inputs, ...(targets ? outputs : [label])];
  });
  return `${[[...numbered('x', features), ...numbered('y', targets || 1)], ...lines].join('\n')}\n`;
}

export function idx(shape: number[], bytes: Uint8Array): Uint8Array {
  const header = Buffer.alloc(4 + 4 * shape.length);
  header.set([0, 0, 8, shape.length]);
  for (const [axis, side] of shape.entries()) header.writeUInt32BE(side, 4 + 4 * axis);
  return Buffer.concat([header, bytes]);
}

/** The files by name, and the part of a recipe's `data` section that reads them. */
export function dataFiles(source: DataSource): {
  files: Record<string, string | Uint8Array>;
  section: Record<string, unknown>;
} {
  const files: Record<string, string | Uint8Array> = {};
  const section: Record<string, unknown> = {};
  const add = (name: string, content: string | Uint8Array): string => {
    files[name] = content;
    return name;
  };
  for (const split of ['train', 'validation'] as const) {
    const size = source[split];
    if (source.kind === 'text') {
      section.format = 'text';
      section[split] = add(`${split}.txt`, letters(split, size));
    } else if (source.kind === 'table') {
      const { targets = 1 } = source;
      section.label = targets > 1 ? numbered('y', targets) : 'y0';
      section[split] = add(`${split}.csv`, csv(source, split, size));
    } else {
      const { values, labels } = labelledBytes(split, size, sizeOf(source.shape), source.classes);
      section.format = 'idx';
      section[split] = {
        images: add(`${split}-images.idx`, idx([size, ...source.shape], values)),
        labels: add(`${split}-labels.idx`, idx([size], labels)),
      };
    }
  }
  return { files, section };
}

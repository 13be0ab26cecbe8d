/** A run of tokens, cut into windows for a language model. */
import { type Dataset, IGNORED_TARGET, type Portable } from '../dataset.ts';
import { Column, type ColumnSource } from '../store/column.ts';

interface WindowSource {
  tokens: ColumnSource;
  length: number;
}

/** Row `i` reads tokens `[i * length, (i + 1) * length)` and predicts each one's successor. */
export function windows(tokens: Column, length: number): Dataset {
  const realTokens = (row: number): number => Math.min(length, tokens.size - 1 - row * length);
  const source: WindowSource = { tokens: tokens.source, length };
  const portable: Portable = { module: 'data/text/windows.js', source };
  return {
    size: Math.ceil((tokens.size - 1) / length),
    portable: tokens.isOnDisk ? portable : undefined,
    countTargets: (rows) => rows.reduce((sum, row) => sum + realTokens(row), 0),
    batch(rows) {
      const values = new Int32Array(rows.length * length);
      const targets = new Int32Array(rows.length * length).fill(IGNORED_TARGET);
      rows.forEach((row, at) => {
        const window = tokens.range(row * length, row * length + realTokens(row) + 1);
        values.set(window.subarray(0, -1), at * length);
        targets.set(window.subarray(1), at * length);
      });
      return { inputs: { values, shape: [rows.length, length] }, targets };
    },
  };
}

export function openBatches({ tokens, length }: WindowSource): Dataset['batch'] {
  return windows(new Column(tokens), length).batch;
}

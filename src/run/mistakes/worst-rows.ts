import type { Batch } from '../../data/dataset.ts';
import type { Communicator } from '../../distributed/communicator.ts';
import { gatherObjects } from '../../distributed/objects.ts';
import type { Measure } from './measure.ts';

const MOST_MISTAKES = 24;

export interface WrongRow {
  row: number;
  error: number;
  output: Float32Array;
}

/** Of equal errors the earlier row leads, so that it does not matter which worker had which. */
function worstFirst(a: Omit<WrongRow, 'output'>, b: Omit<WrongRow, 'output'>): number {
  return b.error - a.error || a.row - b.row;
}

/** Keeps the worst rows of one evaluation. */
export class WorstRows {
  private readonly measure: Measure;
  private kept: WrongRow[] = [];

  constructor(measure: Measure) {
    this.measure = measure;
  }

  add(rows: Uint32Array, outputs: Float32Array, targets: Batch['targets']): void {
    const [outputWidth, targetWidth] = [outputs.length / rows.length, targets.length / rows.length];
    for (let at = 0; at < rows.length; at++) {
      const output = outputs.subarray(at * outputWidth, (at + 1) * outputWidth);
      const error = this.measure(output, targets.subarray(at * targetWidth, (at + 1) * targetWidth));
      const found = { row: rows[at], error };
      const mildest = this.kept.at(MOST_MISTAKES - 1);
      if (error > 0 && (!mildest || worstFirst(found, mildest) < 0))
        this.keep([...this.kept, { ...found, output: output.slice() }]);
    }
  }

  /** Every rank calls it, and gets the worst of all ranks' rows. */
  finish(world: Communicator): WrongRow[] {
    this.keep(gatherObjects(world, this.kept).flat());
    return this.kept;
  }

  private keep(rows: WrongRow[]): void {
    this.kept = rows.sort(worstFirst).slice(0, MOST_MISTAKES);
  }
}

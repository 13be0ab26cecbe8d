/** Several tasks on one model. Their outputs lie side by side in its one tensor, and so do their targets. */
import type { Batch } from '../data/dataset.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { pickFrom } from './pick.ts';
import {
  type Evaluation,
  type MultiTask,
  type SingleTask,
  type Tally,
  type Term,
  targetOf,
  together,
} from './task.ts';

/** Numbers side by side in each row. */
interface Columns {
  start: number;
  width: number;
}

export interface Head {
  name: string;
  weight: number;
  task: SingleTask;
  /** The first is NaN in a row that has no label for this head. */
  targets: Columns;
  takesClasses: boolean;
}

interface PlacedHead extends Head {
  outputs: Columns;
}

const upTo = (length: number): number[] => Array.from({ length }, (_, at) => at);

function placesOf(rows: number[], rowWidth: number, { start, width }: Columns): Int32Array {
  return new Int32Array(rows.length * width).map(
    (_, at) => rows[Math.floor(at / width)] * rowWidth + start + (at % width),
  );
}

/** `[{a: 1}, {a: 2}]` becomes `{a: {first: 1, second: 2}}`. */
function byField(heads: readonly Head[], said: object[]): object {
  const fields = new Map<string, Record<string, unknown>>();
  for (const [at, { name }] of heads.entries()) {
    for (const [field, value] of Object.entries(said[at]))
      fields.set(field, { ...fields.get(field), [name]: value });
  }
  return Object.fromEntries(fields);
}

export function multiTask(given: readonly Head[]): MultiTask {
  let outputs = 0;
  const heads = given.map((head): PlacedHead => {
    outputs += head.task.outputs;
    return { ...head, outputs: { start: outputs - head.task.outputs, width: head.task.outputs } };
  });
  const targetWidth = heads.reduce((sum, { targets }) => sum + targets.width, 0);

  const labelledRows = (head: Head, targets: Batch['targets']): number[] =>
    upTo(targets.length / targetWidth).filter(
      (row) => !Number.isNaN(targets[row * targetWidth + head.targets.start]),
    );

  const outputOf = (head: PlacedHead, output: Tensor, rows: number[]): Tensor =>
    pickFrom(output, placesOf(rows, outputs, head.outputs), [rows.length, head.outputs.width]);

  /** A missing label becomes 0. */
  const targetsOf = (head: Head, targets: Batch['targets'], rows: number[]): Batch['targets'] => {
    const values = Float32Array.from(
      placesOf(rows, targetWidth, head.targets),
      (place) => targets[place] || 0,
    );
    return head.takesClasses ? Int32Array.from(values) : values;
  };

  function termOf(head: PlacedHead): Term {
    const { name, weight, task } = head;
    return {
      name,
      weight,
      loss(output, targets, training): Tensor {
        const labelled = labelledRows(head, targets);
        // With no label here, a gradient of zeros must still go back: other workers wait for this one on its way.
        const rows = labelled.length > 0 ? labelled : [0];
        const sum = task.loss(outputOf(head, output, rows), targetsOf(head, targets, rows), training);
        return labelled.length > 0 ? sum : tf.mul(sum, 0);
      },
      divisor: (dataset, rows) =>
        rows.reduce((sum, row) => {
          const label = targetOf(dataset, row, head.targets.start);
          return Number.isNaN(label) ? sum : sum + (task.classWeights?.[label] ?? 1);
        }, 0),
    };
  }

  function tallyOf(head: PlacedHead): Tally {
    const tally = head.task.startTally();
    const counted = new Float64Array(1);
    return {
      add(output, targets): void {
        const rows = labelledRows(head, targets);
        counted[0] += rows.length;
        const scores = Float32Array.from(placesOf(rows, outputs, head.outputs), (place) => output[place]);
        tally.add(scores, targetsOf(head, targets, rows));
      },
      finish(world, { loss }): Evaluation {
        world.allReduce(counted);
        const [count] = counted;
        const scores = Object.entries(tally.finish(world, { loss, count }).metrics);
        const named = scores.map(([metric, value]) => [
          `${head.name}/${metric}`,
          count > 0 ? value : Number.NaN,
        ]);
        return { metrics: { ...Object.fromEntries(named), [`${head.name}/count`]: count } };
      },
    };
  }

  function describe(
    output: Tensor,
    say: (head: PlacedHead, own: Tensor, rows: number[]) => object[],
  ): object[] {
    const rows = upTo(output.shape[0]);
    const said = heads.map((head) => say(head, outputOf(head, output, rows), rows));
    return rows.map((row) =>
      byField(
        heads,
        said.map((ofHead) => ofHead[row]),
      ),
    );
  }

  return {
    outputs,
    terms: heads.map(termOf),
    startTally: () => together(heads.map(tallyOf)),
    predictions: (output) => describe(output, ({ task }, own) => task.predictions(own)),
    outcomes: (output, targets) =>
      describe(output, (head, own, rows) => {
        const labelled = new Set(labelledRows(head, targets));
        const outcomes = head.task.outcomes(own, targetsOf(head, targets, rows));
        return outcomes.map((outcome, row) => (labelled.has(row) ? outcome : { ...outcome, label: null }));
      }),
  };
}

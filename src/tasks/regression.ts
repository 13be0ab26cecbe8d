/** The model learns standardised targets where there is a scale; errors and predictions are in the data's units. */
import type { Scale } from '../data/preprocessing.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { type Evaluation, type SingleTask, type Tally, tidyNumber } from './task.ts';

/** For each column: absolute error, squared error, and the centred target and its square. */
const SUMS = 4;

function errorMetrics(sums: Float64Array, count: number): Evaluation['metrics'] {
  const columns = sums.length / SUMS;
  const totals = { absolute: 0, squared: 0, explained: 0 };
  for (let column = 0; column < columns; column++) {
    const [absolute, squared, sum, sumOfSquares] = sums.subarray(SUMS * column);
    const spread = sumOfSquares - sum ** 2 / count;
    totals.absolute += absolute;
    totals.squared += squared;
    // A constant column has no variance to explain; like scikit-learn, give 1 if exact and else 0.
    totals.explained += spread > 1e-12 * sumOfSquares ? 1 - squared / spread : Number(squared === 0);
  }
  const values = count * columns;
  return {
    mae: totals.absolute / values,
    rmse: Math.sqrt(totals.squared / values),
    r2: totals.explained / columns,
  };
}

/** The sum over the rows, given targets in the units that the model learns. */
export type ValueLoss = (output: Tensor, targets: Tensor) => Tensor;

const squaredError: ValueLoss = (output, targets) =>
  tf.mul(tf.sum(tf.squaredDifference(output, targets)), 1 / (output.shape[1] as number));

export function huber(delta: number): ValueLoss {
  return (output, targets) => {
    const distance = tf.abs(tf.sub(output, targets));
    const near = tf.minimum(distance, delta);
    const losses = tf.mul(near, tf.sub(distance, tf.mul(near, 0.5)));
    return tf.mul(tf.sum(losses), 1 / (output.shape[1] as number));
  };
}

export function regression(
  columns: number,
  scale: Scale | undefined,
  loss: ValueLoss = squaredError,
): SingleTask {
  const mean = scale?.mean ?? new Array<number>(columns).fill(0);
  const deviation = scale?.deviation ?? new Array<number>(columns).fill(1);
  const restore = (output: number, index: number): number =>
    output * deviation[index % columns] + mean[index % columns];

  /** A bare number for a single column. */
  function shownRow(values: ArrayLike<number>, row: number): number | number[] {
    const shown = Array.from({ length: columns }, (_, column) => tidyNumber(values[row * columns + column]));
    return columns === 1 ? shown[0] : shown;
  }

  function predictions(output: Tensor): object[] {
    const values = Array.from(output.dataSync<'float32'>(), restore);
    return Array.from({ length: output.shape[0] }, (_, row) => ({ prediction: shownRow(values, row) }));
  }

  return {
    outputs: columns,
    loss(output, targets): Tensor {
      const standard = Float32Array.from(
        targets,
        (value, index) => (value - mean[index % columns]) / deviation[index % columns],
      );
      return loss(output, tf.tensor(standard, output.shape));
    },
    startTally(): Tally {
      const sums = new Float64Array(SUMS * columns);
      return {
        add(output, targets): void {
          for (const [index, target] of targets.entries()) {
            const column = index % columns;
            const error = restore(output[index], index) - target;
            const centred = target - mean[column];
            const terms = [Math.abs(error), error ** 2, centred, centred ** 2];
            for (const [place, term] of terms.entries()) sums[SUMS * column + place] += term;
          }
        },
        finish(world, { count }): Evaluation {
          world.allReduce(sums);
          return { metrics: errorMetrics(sums, count) };
        },
      };
    },
    predictions,
    outcomes: (output, targets) =>
      predictions(output).map((said, row) => ({ label: shownRow(targets, row), ...said })),
  };
}

import type { Dataset } from '../../data/dataset.ts';
import { tf } from '../../engine/tfjs.ts';
import type { Mistake } from '../../record/mistakes-file.ts';
import { tidyNumber } from '../../tasks/task.ts';
import type { Session } from '../session.ts';
import { exampleOf } from './example.ts';
import type { WrongRow } from './worst-rows.ts';

/** Reads the row again, and says what the model made of it. */
export function describeMistake({ data, network }: Session, dataset: Dataset, wrong: WrongRow): Mistake {
  const { task } = network;
  const { row, error, output } = wrong;
  const { inputs, targets } = dataset.batch(Uint32Array.of(row));
  let said: object = {};
  tf.tidy(() => {
    [said] = task.outcomes(tf.tensor(output, [output.length / task.outputs, task.outputs]), targets);
  });
  const { probabilities: _everyClass, ...outcome } = said as Mistake['outcome'];
  return {
    row,
    origin: dataset.originOf?.(row),
    error: tidyNumber(error),
    outcome,
    ...exampleOf(inputs, data.preprocessing),
  };
}

/** A trained model that every worker holds whole, and runs as `predict` does: frozen, in fp32, without dropout. */
import { readModelFolder } from '../../checkpoint/model-folder.ts';
import type { TargetSpec } from '../../data/dataset.ts';
import { withTape } from '../../engine/tape.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import { pickFrom } from '../../tasks/pick.ts';
import { buildDescribed, holdWhole } from '../inference/described-model.ts';
import { forward, loadWeights } from '../network.ts';
import type { Session } from '../session.ts';
import type { TaughtBatch } from './fit.ts';

/** The logits of the student's classes, which may be fewer. */
function narrowed(logits: Tensor, theirs: readonly string[], ours: TargetSpec): Tensor {
  if (ours.kind !== 'class') return logits;
  const { length } = ours.classes;
  const rows = logits.shape[0];
  const numbers = new Map(theirs.map((name, at) => [name, at]));
  const columns = ours.classes.map((name) => numbers.get(name) as number);
  const places = new Int32Array(rows * length).map(
    (_, at) => Math.floor(at / length) * theirs.length + columns[at % length],
  );
  return pickFrom(logits, places, [rows, length]);
}

/** Gives what makes a batch's logits, shaped like the student's. */
export function openTeacher(
  { network: student, data }: Session,
  folder: string,
): (batch: TaughtBatch) => Tensor {
  const { engine } = student;
  const { description, weights } = readModelFolder(folder);
  const { target } = description.preprocessing;
  const classes = target.kind === 'class' ? target.classes : [];
  try {
    const network = holdWhole(engine, buildDescribed(description, weights, folder));
    student.strategy.disposeWith(network.strategy);
    // A rehearsal's arrays hold no numbers.
    if (engine.name !== 'dry') loadWeights(network, weights, folder);
    return ({ inputs, teacherInputs = inputs }) =>
      withTape(null, () =>
        tf.tidy(() => narrowed(forward(network, teacherInputs, 'fp32'), classes, data.target)),
      );
  } finally {
    weights.close();
  }
}

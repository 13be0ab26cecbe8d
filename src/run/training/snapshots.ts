/** What TensorBoard gets now and then beside the scalars: histograms, and the images that a step trained on. */
import { alone } from '../../distributed/communicator.ts';
import { gatherObjects } from '../../distributed/objects.ts';
import { slicesOf } from '../../nn/shard.ts';
import { addHistograms, type Histogram, histogramOf } from '../../record/histogram.ts';
import { gridOf } from '../../record/picture.ts';
import type { Recorder } from '../../record/recorder.ts';
import { inputPictures } from '../input-pictures.ts';
import { microBatches } from '../micro-batches.ts';
import { drawFor } from '../prefetch.ts';
import type { Session } from '../session.ts';
import { type Cadence, cadence, stepsIn } from './cadence.ts';
import type { StepResults } from './learners.ts';
import { objectivesOf } from './objective.ts';
import { decideTogether } from './stopping.ts';

/** A snapshot takes as long as a few steps of a small model, so the default keeps them far apart. */
const USUAL = { most: 20, stepsApart: 500 };
const IMAGES = { count: 16, longestSide: 128 };

/** The same answer on every rank. */
function snapshotCadence({ recipe, length, network }: Session): Cadence {
  const { stepsPerEpoch, totalSteps } = length;
  const every = recipe.log.snapshot_every ?? Math.max(USUAL.stepsApart, Math.ceil(totalSteps / USUAL.most));
  if (!recipe.log.tensorboard || every === 'never') return () => false;
  const hasCome = cadence(every, stepsPerEpoch);
  const followsClock = stepsIn(every, stepsPerEpoch) === 0;
  return (step) => {
    const isDue = hasCome(step) || step === 1 || step === totalSteps;
    return followsClock ? decideTogether(network.world, { isDue }).isDue : isDue;
  };
}

/** Of the pieces that this worker holds. Of several replicas, one speaks for all. */
function ownHistograms(session: Session, results: StepResults): [string, Histogram][] {
  const { engine, strategy } = session.network;
  if (strategy.replicas.rank > 0) return [];
  const objectives = objectivesOf(session);
  return strategy.shards.flatMap((shard) => {
    const { weights, gradient } = shard;
    if (!gradient) return [];
    const owner = objectives.find(({ updates }) => updates(shard))?.name ?? '';
    const result = results.others?.[owner] ?? results;
    const measure = (buffer: typeof weights, prefix: string, factor: number): [string, Histogram][] =>
      slicesOf(engine.math, shard, buffer, prefix).map(({ name, values }) => [
        name,
        histogramOf(values, factor),
      ]);
    return [
      ...measure(weights, 'weights/', 1),
      ...(result.isFinite ? measure(gradient, 'gradients/', 1 / result.lossScale) : []),
    ];
  });
}

function wholeHistograms(session: Session, result: StepResults): Map<string, Histogram> {
  const whole = new Map<string, Histogram>();
  for (const [tag, part] of gatherObjects(session.network.world, ownHistograms(session, result)).flat()) {
    const earlier = whole.get(tag);
    whole.set(tag, earlier ? addHistograms(earlier, part) : part);
  }
  return whole;
}

function recordInputs({ recipe, data }: Session, recorder: Recorder, step: number, rows: Uint32Array): void {
  const { input } = data.preprocessing;
  const images = Object.entries(input.kind === 'named' ? input.parts : { '': input }).flatMap(
    ([name, encoding]) => (encoding.kind === 'image' ? { name, encoding } : []),
  );
  if (images.length === 0) return;
  const [first] = microBatches(rows, IMAGES.count, alone);
  const { inputs } = data.train.batch(first.rows, drawFor(recipe, step, first));
  for (const { name, encoding } of images) {
    const pictures = inputPictures(inputs.parts?.[name] ?? inputs, encoding, IMAGES.longestSide);
    recorder.image(step, name ? `inputs/${name}` : 'inputs', gridOf(pictures));
  }
}

/** Every rank calls what this returns after each step, while the shards still hold its gradient. */
export function snapshotter(
  session: Session,
  recorder: Recorder | undefined,
): (step: number, rows: Uint32Array, result: StepResults) => void {
  const isDue = snapshotCadence(session);
  return (step, rows, result) => {
    if (!isDue(step)) return;
    session.clock.time('evaluation', () => {
      const histograms = wholeHistograms(session, result);
      if (!recorder) return;
      for (const [tag, histogram] of histograms) recorder.histogram(step, tag, histogram);
      recordInputs(session, recorder, step, rows);
    });
  };
}

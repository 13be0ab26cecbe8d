/**
 * One micro-batch of each player's update (Goodfellow et al., 2014, with the generator's non-saturating loss).
 * Both updates of a step see the same noise.
 */
import { randomKey, subkey } from '../../common/random.ts';
import type { Inputs } from '../../data/dataset.ts';
import { backpropagateThen, withoutGradients } from '../../engine/backward.ts';
import { withTape } from '../../engine/tape.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import { parametersOf } from '../../nn/module.ts';
import { type Layer, Pass, type TrainingPosition, type UnitHooks } from '../../nn/pass.ts';
import type { MicroBatchPlace } from '../../strategies/strategy.ts';
import { FAKE, REAL } from '../../tasks/gan.ts';
import type { SingleTask } from '../../tasks/task.ts';
import type { MicroBatchWork } from '../micro-batches.ts';
import { forward } from '../network.ts';
import type { Session } from '../session.ts';
import { noiseFor, playersOf, running } from './images.ts';

/** A step's trips through the discriminator, each of which has a dropout of its own. */
const TRIPS = { real: 0, fake: 1, generator: 2 };

function onTrip(training: TrainingPosition, trip: keyof typeof TRIPS): TrainingPosition {
  return { ...training, key: subkey(training.key, TRIPS[trip]) };
}

function noiseOf({ network }: Session, { micro, training }: MicroBatchWork): Inputs {
  const key = randomKey(...training.key, 'noise');
  return noiseFor(playersOf(network), key, micro.firstSample, micro.rows.length);
}

/** For units that the gradient only passes through: the strategy lends their weights, and reduces nothing. */
function readOnly(hooks: UnitHooks): UnitHooks {
  return {
    acquire: (unit) => hooks.acquire(unit, 'forward'),
    release: (unit, direction) => hooks.release(unit, direction),
    gradientsDone(): void {},
  };
}

interface Term {
  inputs: Inputs;
  /** From the inputs to the discriminator's scores. */
  score: Layer;
  target: number;
  place: MicroBatchPlace;
}

function walkBack(
  { recipe, network, clock }: Session,
  { training, weight, addLoss }: MicroBatchWork,
  { inputs, score, target, place }: Term,
): void {
  const targets = new Int32Array(inputs.shape[0]).fill(target);
  const task = network.task as SingleTask;
  const loss = (): Tensor =>
    clock.time('forward', () =>
      task.loss(forward(running(network, score), inputs, recipe.precision.type, { training }), targets),
    );
  network.strategy.beginMicroBatch(place);
  clock.time('backward', () => backpropagateThen(loss, weight, addLoss));
}

/** The real images and the fake ones go through apart, as two micro-batches would. */
export function discriminatorPass(session: Session, work: MicroBatchWork): void {
  const { strategy } = session.network;
  const { generator, discriminator } = playersOf(session.network);
  const { micro, training } = work;
  // The generator's running statistics move once a step, in its own update.
  const drawing = { ...training, recomputes: false, isRepeat: true };

  walkBack(session, work, {
    inputs: work.batch().inputs,
    score: (images) => discriminator.forward(images, new Pass(strategy, onTrip(training, 'real'))),
    target: REAL,
    place: { ...micro, isLast: false },
  });
  walkBack(session, work, {
    inputs: noiseOf(session, work),
    score(noise): Tensor {
      const images = withTape(null, () => generator.forward(noise, new Pass(strategy, drawing)));
      return discriminator.forward(images, new Pass(strategy, onTrip(training, 'fake')));
    },
    target: FAKE,
    place: { ...micro, isFirst: false },
  });
}

export function generatorPass(session: Session, work: MicroBatchWork): void {
  const { generator, discriminator } = playersOf(session.network);
  const judging = new Pass(readOnly(session.network.strategy), onTrip(work.training, 'generator'));
  const judge = parametersOf(discriminator).map(({ tensor }) => tensor);
  withoutGradients(judge, () =>
    walkBack(session, work, {
      inputs: noiseOf(session, work),
      score: (noise, pass) => discriminator.forward(generator.forward(noise, pass), judging),
      target: REAL,
      place: work.micro,
    }),
  );
}

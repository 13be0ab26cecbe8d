/** Takes a step and an evaluation on the dry engine, with the run's own code, and counts the memory they ask for. */
import type { Batch } from '../../data/dataset.ts';
import { alone } from '../../distributed/communicator.ts';
import { type DryEngine, withDryEngine } from '../../engine/dry/start.ts';
import { ARRAY_CLASSES, type Format } from '../../engine/formats.ts';
import { tf } from '../../engine/tfjs.ts';
import { parametersOf } from '../../nn/module.ts';
import { updateRule } from '../../optim/rules.ts';
import { buildStrategy, type Division } from '../../strategies/index.ts';
import type { Blueprint } from '../blueprint.ts';
import { evaluationFormat } from '../evaluation/results.ts';
import { rowsAtOnce } from '../micro-batches.ts';
import { forward, type Network, rememberStatistics } from '../network.ts';
import { PhaseClock } from '../phase-clock.ts';
import type { Session } from '../session.ts';
import { Learners } from '../training/learners.ts';
import { optimizerOf } from '../training/objective.ts';
import { savesInBackground } from '../training/saver.ts';
import { evaluationPasses, type Seat, trainingPasses } from './sample-pass.ts';

/** One worker's bytes. What dp's threads share is divided among them. */
export interface Footprint {
  /** Weights, their copies in other formats, and gradients. */
  model: number;
  /** Its state, and the moving average. */
  optimizer: number;
  /** The most that a step or an evaluation adds: activations, and the units that it borrows. */
  passes: number;
  /** The copy that a checkpoint is written from in the background. */
  snapshot: number;
  /** What is copied out of the engine for a moment: 16-bit state on its way to a file, and scores. */
  copies: number;
}

const FP32_BYTES = 4;

/** `workers` divide the model among them. The others never answer, and nothing waits for them. */
export function withDryNetwork<Result>(
  { model, task, storageOf }: Blueprint,
  division: Division,
  workers: number,
  body: (network: Network & { engine: DryEngine }) => Result,
): Promise<Result> {
  return withDryEngine((engine) => {
    const world = { ...alone, size: workers };
    const strategy = buildStrategy(division, { engine, model, world, storageOf });
    const network = { engine, model, task, strategy, world };
    const restoreStatistics = rememberStatistics(network);
    try {
      return body(network);
    } finally {
      restoreStatistics();
      strategy.dispose();
    }
  });
}

/** A worker's memory is the same in a group of its own, as if the replicas were not there. */
function groupOf(division: Division, workers: number): { division: Division; size: number } {
  // Threads divide the work as stage 1 does, which does not ask for real shared memory.
  if (division.type === 'dp')
    return {
      division: { ...division, type: 'sharded', stage: 1, reshard_after_forward: true },
      size: workers,
    };
  return { division, size: division.type === 'sharded' ? (division.shard_size ?? workers) : 1 };
}

function weightBytes({ model, storageOf }: Blueprint): number {
  const bytesOf = (format: Format | undefined): number =>
    format ? ARRAY_CLASSES[format].BYTES_PER_ELEMENT : 0;
  return parametersOf(model).reduce((sum, parameter) => {
    const { weights, narrowCopy } = storageOf(parameter);
    return sum + parameter.size * (bytesOf(weights) + bytesOf(narrowCopy));
  }, 0);
}

/** The fp32 bytes of what the shards put in a checkpoint: all of it, and the part that must be widened first. */
function savedBytes({ recipe }: Blueprint, { strategy }: Network): { all: number; widened: number } {
  // The moving average and the pruning mask.
  const companions = [recipe.train.ema_decay, recipe.train.pruning].filter((one) => one !== undefined).length;
  const saved = { all: 0, widened: 0 };
  for (const { pieces, weights, gradient } of strategy.shards) {
    const slots = pieces.length && updateRule(optimizerOf(recipe, pieces[0].parameter)).slots.length;
    const bytes = weights.length * FP32_BYTES;
    const state = bytes * (gradient ? 1 + slots : 1);
    saved.all += state + (gradient ? bytes * companions : 0);
    if (!(weights instanceof Float32Array)) saved.widened += state;
  }
  return saved;
}

function takeStep(blueprint: Blueprint, network: Network, passes: Batch[]): Learners {
  const { recipe } = blueprint;
  // A step needs no folder and tells no listener.
  const learners = new Learners({
    ...blueprint,
    network,
    clock: new PhaseClock(),
  } as Partial<Session> as Session);
  if (passes.length === 0) return learners;
  // A step may go over its batch more than once.
  learners.readFrom({ batch: (_, draw): Batch => passes[draw?.firstSample ? passes.length - 1 : 0] });
  const round = rowsAtOnce(recipe, network.world);
  const lastRound = Math.min(round, passes[passes.length - 1].inputs.shape[0] * network.world.size);
  // A loss that compares rows with one another needs memory for the whole batch.
  const rows =
    recipe.task.type === 'contrastive'
      ? Math.min(recipe.train.batch_size, blueprint.data.train.size)
      : (passes.length - 1) * round + lastRound;
  learners.step(1, new Uint32Array(rows));
  return learners;
}

/** Returns the bytes of the scores, which an evaluation reads out. */
function evaluatePass({ recipe }: Blueprint, network: Network, { inputs }: Batch): number {
  return tf.tidy(() => forward(network, inputs, evaluationFormat(recipe)).size * FP32_BYTES);
}

/**
 * For the worker in `seat`. Where rows differ in length, it goes by the heaviest pass of the first `steps` steps. With
 * no steps the model is never run, and only its state counts.
 */
export function rehearse(
  blueprint: Blueprint,
  division: Division,
  seat: Seat,
  steps: number,
): Promise<Footprint> {
  const { recipe, data } = blueprint;
  const group = groupOf(division, seat.size);
  const isTraining = recipe.mode === 'train';
  const othersWeights = division.type === 'dp' ? weightBytes(blueprint) * (1 - 1 / seat.size) : 0;

  return withDryNetwork(blueprint, group.division, group.size, (network) => {
    const { engine } = network;
    const model = engine.bytesInUse();
    const learners = isTraining
      ? takeStep(blueprint, network, steps > 0 ? trainingPasses(blueprint, seat, steps) : [])
      : undefined;
    const optimizer = engine.bytesInUse() - model;
    const putBacks = data.validation && learners?.all.map(({ average }) => average?.standIn());
    const evaluated = steps > 0 ? evaluationPasses(blueprint, seat) : [];
    const scores = evaluated.map((pass) => evaluatePass(blueprint, network, pass));
    for (const putBack of putBacks ?? []) putBack?.();
    const saved = isTraining ? savedBytes(blueprint, network) : { all: 0, widened: 0 };
    return {
      model: model - othersWeights,
      optimizer,
      passes: engine.takeTransientPeak(),
      // Replicas share out the writing.
      snapshot: savesInBackground(blueprint) ? (saved.all * group.size) / seat.size : 0,
      copies: Math.max(saved.widened, ...scores),
    };
  });
}

/** A model with memory behind it and a task in front of it: what training, testing and prediction all need. */
import type { TensorSlice, TensorSource } from '../common/tensor-slice.ts';
import { type Inputs, mapParts } from '../data/dataset.ts';
import type { Communicator } from '../distributed/communicator.ts';
import type { Engine } from '../engine/engine.ts';
import type { Format } from '../engine/formats.ts';
import { withPrecision } from '../engine/ops/precision-table.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { BuiltModel } from '../models/index.ts';
import type { KeyValueCache } from '../nn/key-value-cache.ts';
import { type Feed, Pass, type TrainingPosition } from '../nn/pass.ts';
import { Sequences } from '../nn/sequences.ts';
import { fillFrom, refreshCopy, slicesOf } from '../nn/shard.ts';
import type { Strategy } from '../strategies/strategy.ts';
import type { Task } from '../tasks/task.ts';
import { requireFit } from './weights/weight-match.ts';

export interface Network {
  engine: Engine;
  model: BuiltModel;
  task: Task;
  strategy: Strategy;
  world: Communicator;
}

interface ForwardOptions {
  training?: TrainingPosition;
  cache?: KeyValueCache;
  /** Called for each input that is tokens. */
  sequencesOf?(inputs: Inputs): Sequences;
}

export function forward(
  { engine, model, strategy }: Network,
  inputs: Inputs,
  precision: Format,
  { training, cache, sequencesOf = (text): Sequences => new Sequences(text, cache) }: ForwardOptions = {},
): Tensor {
  function feedOf(part: Inputs): Feed {
    const { values, shape } = part;
    if (values instanceof Int32Array)
      return { x: tf.tensor(values, shape, 'int32'), tokens: sequencesOf(part) };
    return {
      x: values instanceof Uint8Array ? engine.pixels(values, shape) : tf.tensor(values, shape, 'float32'),
    };
  }
  const { x, tokens } = feedOf(inputs);
  const pass = new Pass(strategy, training, tokens, inputs.parts && mapParts(inputs.parts, feedOf));
  return withPrecision(precision, () => model.forward(x, pass));
}

/** `origin` names the source in an error. */
export function loadWeights(network: Network, source: TensorSource, origin: string): void {
  requireFit(network.model, source.shapes, origin);
  const { engine, strategy } = network;
  for (const shard of strategy.shards) {
    fillFrom(engine.math, shard, shard.weights, source);
    refreshCopy(engine.math, shard);
  }
  strategy.publishWeights('all');
  for (const { name, values } of network.model.statistics) source.read(name, 0, values);
}

export function weightSlices({ engine, strategy }: Network, prefix: string): TensorSlice[] {
  return strategy.shards.flatMap((shard) => slicesOf(engine.math, shard, shard.weights, prefix));
}

/** Workers' running statistics drift apart unless batch norm is synchronised. Rank 0's are the model's. */
export function statisticSlices({ model, world }: Network, prefix: string): TensorSlice[] {
  if (world.rank > 0) return [];
  return model.statistics.map(({ name, values }) => ({
    name: prefix + name,
    shape: [values.length],
    start: 0,
    values,
  }));
}

export function shareStatistics({ model, world }: Network): void {
  for (const { values } of model.statistics) world.broadcast(values, 0);
}

/** Returns what puts the running statistics back as they are now. */
export function rememberStatistics({ model }: Network): () => void {
  const before = model.statistics.map(({ values }) => values.slice());
  return () => {
    for (const [place, { values }] of model.statistics.entries()) values.set(before[place]);
  };
}

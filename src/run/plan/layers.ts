/** A model's layers, as seen in one dry pass: whatever ops it runs, in their order. */
import { randomKey } from '../../common/random.ts';
import type { Batch, Inputs } from '../../data/dataset.ts';
import { type OpWatcher, withOpWatcher } from '../../engine/op-watch.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import { parametersOf } from '../../nn/module.ts';
import type { Parameter } from '../../nn/parameter.ts';
import type { Blueprint } from '../blueprint.ts';
import { noiseFor, running } from '../gan/images.ts';
import { forward, type Network } from '../network.ts';
import { withDryNetwork } from './rehearsal.ts';

export interface PlannedLayer {
  /** That of its parameters. Null if it has none. */
  name: string | null;
  /** The unit of its parameters, or else of the layer before. */
  unit: string | null;
  /** Null, like `output`, for parameters that none of our ops reads. */
  op: string | null;
  output: number[] | null;
  /** Tied weights count where they are first used. */
  parameters: number;
  trained: number;
}

export function traceLayers(blueprint: Blueprint, { inputs }: Batch): Promise<PlannedLayer[]> {
  const { model, storageOf } = blueprint;
  const unitOf = new Map(model.units.flatMap(({ name, parameters }) => parameters.map((one) => [one, name])));
  const uncounted = new Set(parametersOf(model));
  const layers: PlannedLayer[] = [];
  const sizeOf = (parameters: Parameter[]): number => parameters.reduce((sum, { size }) => sum + size, 0);

  function add(op: string | null, output: number[] | null, read: Parameter[]): void {
    const fresh = read.filter((parameter) => uncounted.delete(parameter));
    layers.push({
      name: read.at(0)?.name.replace(/\.weight$/, '') ?? null,
      unit: unitOf.get(read[0]) ?? layers.at(-1)?.unit ?? null,
      op,
      output,
      parameters: sizeOf(fresh),
      trained: sizeOf(fresh.filter((parameter) => storageOf(parameter).gradient)),
    });
  }

  return withDryNetwork(blueprint, { type: 'single' }, 1, (network) => {
    const owners = new Map(parametersOf(model).map((parameter) => [parameter.tensor, parameter]));
    const watcher: OpWatcher = ({ name, inputs: tensors }) => {
      const read = Object.values(tensors).flatMap((tensor) => owners.get(tensor as Tensor) ?? []);
      return ([output]) => add(name, output?.shape ?? null, read);
    };
    const trace = (through: Network, fed: Inputs): void =>
      withOpWatcher(watcher, () => tf.tidy(() => void forward(through, fed, 'fp32')));
    const { players } = model;
    if (players)
      trace(running(network, players.generator.forward), noiseFor(players, randomKey(), 0, inputs.shape[0]));
    trace(network, inputs);
    for (const parameter of uncounted) add(null, null, [parameter]);
    return layers;
  });
}

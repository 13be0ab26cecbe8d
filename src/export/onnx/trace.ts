/** A model's graph, written down from a pass through it: no model has a second description that could drift. */
import { isDeepStrictEqual } from 'node:util';
import type { TargetEncoding } from '../../data/preprocessing.ts';
import type { Engine } from '../../engine/engine.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import { type Tracer, withTracer } from '../../engine/trace.ts';
import { type Model, parametersOf } from '../../nn/module.ts';
import type { StoredWeights } from '../stored-weights.ts';
import { FUSED_OPS } from './fused-ops.ts';
import { type FinishedGraph, Graph } from './graph.ts';
import { declareInputs, type Example, type ExampleSize, type GraphInput } from './inputs.ts';
import { declareOutputs } from './outputs.ts';
import { traceKernel } from './stock-kernels.ts';
import { plainValue, Untraceable, Values } from './values.ts';

export interface Subject {
  engine: Engine;
  model: Model;
  weights: StoredWeights;
  input: GraphInput;
  target: TargetEncoding;
  /** A pass outside training. */
  run(example: Example): Tensor;
}

/** Whatever differs between the graphs of these two is a size that the model's code took for a constant. */
const SIZES: ExampleSize[] = [
  { samples: 2, tokens: 3 },
  { samples: 3, tokens: 5 },
];

/** Refusals are collected, not thrown: on their way out through a plugin they would be taken for its own faults. */
function tracerFor(values: Values, refusals: Untraceable[]): Tracer {
  function attempt(follow: () => void): void {
    try {
      follow();
    } catch (error) {
      if (!(error instanceof Untraceable)) throw error;
      refusals.push(error);
    }
  }
  return {
    made: (tensor, array) => values.share(array, tensor),
    op: (name, inputs, options, output) =>
      attempt(() => values.bind(output, FUSED_OPS[name](values, inputs, options))),
    kernel: (call) => attempt(() => traceKernel(values, call)),
    read: () =>
      refusals.push(new Untraceable("reads a tensor's numbers in JavaScript (dataSync or arraySync)")),
  };
}

function traceOnce(
  { engine, model, weights, input, target, run }: Subject,
  size: ExampleSize,
): FinishedGraph {
  const graph = new Graph(weights);
  const values = new Values(graph);
  for (const { name, tensor } of parametersOf(model))
    values.bind(tensor, () => plainValue(graph.weight(name)));
  for (const statistic of model.statistics)
    values.bind(statistic.values, () => plainValue(graph.weight(statistic.name)));
  const example = declareInputs(values, input, size);
  tf.tidy(() => {
    const refusals: Untraceable[] = [];
    const output = withTracer(engine, tracerFor(values, refusals), () => run(example));
    if (refusals.length > 0) throw refusals[0];
    declareOutputs(values, output, target);
  });
  return graph.finish();
}

/** Throws `Untraceable`. */
export function traceModel(subject: Subject): FinishedGraph {
  const [graph, other] = SIZES.map((size) => traceOnce(subject, size));
  const clash = [...graph.inputs, ...graph.outputs].find(({ name }) => subject.weights.has(name));
  if (clash) throw new Untraceable(`has a parameter named ${clash.name}, as the graph's input or output is`);
  if (isDeepStrictEqual(graph.nodes, other.nodes)) return graph;
  const differing = graph.nodes.find((node, place) => !isDeepStrictEqual(node, other.nodes[place]));
  throw new Untraceable(
    `computes differently for each batch size or length${differing ? `, first in a ${differing.type}` : ''}`,
  );
}

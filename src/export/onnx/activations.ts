import type { Activation } from '../../engine/ops/signatures.ts';
import type { Graph } from './graph.ts';
import type { Value } from './values.ts';

/** `x (1 + curve) / 2`, in the order that runtimes recognise as a GELU. */
function gelu(graph: Graph, x: string, curve: string): string {
  const gated = graph.node('Mul', [x, graph.node('Add', [curve, graph.floats(1)])]);
  return graph.node('Mul', [gated, graph.floats(0.5)]);
}

const ACTIVATIONS: Record<Activation, (graph: Graph, x: string) => string> = {
  none: (_, x) => x,
  relu: (graph, x) => graph.node('Relu', [x]),
  'leaky-relu': (graph, x) => graph.node('LeakyRelu', [x], { alpha: { float: 0.01 } }),
  tanh: (graph, x) => graph.node('Tanh', [x]),
  sigmoid: (graph, x) => graph.node('Sigmoid', [x]),
  gelu: (graph, x) => gelu(graph, x, graph.node('Erf', [graph.node('Div', [x, graph.floats(Math.SQRT2)])])),
  'gelu-tanh'(graph, x) {
    const cube = graph.node('Mul', [graph.node('Mul', [x, x]), x]);
    const cubic = graph.node('Add', [x, graph.node('Mul', [cube, graph.floats(0.044715)])]);
    return gelu(
      graph,
      x,
      graph.node('Tanh', [graph.node('Mul', [cubic, graph.floats(Math.sqrt(2 / Math.PI))])]),
    );
  },
  silu: (graph, x) => graph.node('Mul', [x, graph.node('Sigmoid', [x])]),
};

export function activated(graph: Graph, { name, layout }: Value, activation: Activation): Value {
  return { name: ACTIVATIONS[activation](graph, name), layout };
}

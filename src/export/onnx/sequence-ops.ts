/** The ONNX forms of the ops that work along a sequence. Their values are `[batch, sequence, width]`. */
import type { InputsOf, OptionsOf } from '../../engine/ops/signatures.ts';
import { plainValue, type Value, type Values } from './values.ts';

export function rotate(
  values: Values,
  { x }: InputsOf<'rotate'>,
  { headSize, angles }: OptionsOf<'rotate'>,
): Value {
  const { graph } = values;
  const [, width] = x.shape as number[];
  const halves = (name: string): readonly string[] => graph.split(name, [headSize / 2, headSize / 2], 3);
  const [cosine, sine] = halves(graph.unsqueeze(values.ofArray(angles).name, 2));
  const [first, second] = halves(graph.reshape(values.of(x).name, [0, 0, width / headSize, headSize]));
  const turned = [
    graph.node('Sub', [graph.node('Mul', [first, cosine]), graph.node('Mul', [second, sine])]),
    graph.node('Add', [graph.node('Mul', [second, cosine]), graph.node('Mul', [first, sine])]),
  ];
  return { name: graph.reshape(graph.node('Concat', turned, { axis: 3 }), [0, 0, width]), layout: 'tokens' };
}

export function attention(
  values: Values,
  inputs: InputsOf<'attention'>,
  options: OptionsOf<'attention'>,
): Value {
  const { graph } = values;
  const { heads, keyHeads = heads, causal, lengths, keyLengths = lengths } = options;
  const size = (inputs.queries.shape[1] as number) / (inputs.keys ? heads : heads + 2 * keyHeads);
  const given = [inputs.queries, inputs.keys, inputs.values].flatMap((x) => (x ? values.of(x).name : []));
  const [q, k, v] = inputs.keys
    ? given
    : graph.split(given[0], [heads * size, keyHeads * size, keyHeads * size], 2);

  /** `[batch, sequence, heads, size]`, where each of fewer heads serves several in a row. */
  function byHead(x: string, count: number): string {
    const split = graph.reshape(x, [0, 0, count, size]);
    const shared = Array.from({ length: heads }, (_, head) => Math.floor((head * count) / heads));
    return count === heads ? split : graph.node('Gather', [split, graph.integers(shared)], { axis: 2 });
  }

  const products = graph.node('MatMul', [
    graph.transpose(byHead(q, heads), [0, 2, 1, 3]),
    graph.transpose(byHead(k, keyHeads), [0, 2, 3, 1]),
  ]);
  const scores = graph.node('Add', [
    graph.node('Mul', [products, graph.floats(1 / Math.sqrt(size))]),
    values.tokensOf(keyLengths).attentionBias(causal),
  ]);
  const mixed = graph.node('MatMul', [
    graph.node('Softmax', [scores], { axis: -1 }),
    graph.transpose(byHead(v, keyHeads), [0, 2, 1, 3]),
  ]);
  return {
    name: graph.reshape(graph.transpose(mixed, [0, 2, 1, 3]), [0, 0, heads * size]),
    layout: 'tokens',
  };
}

/** `gates` has the places in PyTorch's order (i f g o, and r z n) of the gates in ONNX's (i o f c, and z r h). */
const CELLS = {
  lstm: { type: 'LSTM', gates: [0, 3, 1, 2], attributes: {} },
  gru: { type: 'GRU', gates: [1, 0, 2], attributes: { linear_before_reset: 1 } },
};

export function recurrent(
  values: Values,
  inputs: InputsOf<'recurrent'>,
  options: OptionsOf<'recurrent'>,
): Value {
  const { graph } = values;
  const { type, gates, attributes } = CELLS[options.cell];
  const size = inputs.stateWeight.shape[1] as number;
  const [inputWeight, stateWeight, ...biases] = [
    inputs.inputWeight,
    inputs.stateWeight,
    inputs.inputBias,
    inputs.stateBias,
  ].map((weight) => {
    const parts = graph.split(
      values.plain(weight),
      gates.map(() => size),
      0,
    );
    return graph.unsqueeze(
      graph.node(
        'Concat',
        gates.map((gate) => parts[gate]),
        { axis: 0 },
      ),
      0,
    );
  });
  const bias = graph.node('Concat', biases, { axis: 1 });
  function statesOf(x: string, ...lengths: string[]): string {
    const states = graph.node(
      type,
      [graph.transpose(x, [1, 0, 2]), inputWeight, stateWeight, bias, ...lengths],
      { ...attributes, hidden_size: size, direction: options.reverse ? 'reverse' : 'forward' },
    );
    // From `[sequence, 1, batch, size]`.
    return graph.transpose(graph.node('Squeeze', [states, graph.integers([1])]), [1, 0, 2]);
  }

  const { name, layout } = values.of(inputs.x);
  if (layout === 'plain') {
    // A series: every sample has the same number of steps.
    const series = graph.reshape(name, [-1, options.lengths[0], inputs.x.shape[1] as number]);
    return plainValue(graph.reshape(statesOf(series), [-1, size]));
  }
  const tokens = values.tokensOf(options.lengths);
  const lengths = graph.cast(tokens.lengths(), 'int32');
  return { name: tokens.rightPadded(name, (x) => statesOf(x, lengths)), layout };
}

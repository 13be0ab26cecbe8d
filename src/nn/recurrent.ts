/** LSTM and GRU, with the names, layouts and first values of PyTorch's. */
import { ops } from '../engine/ops/index.ts';
import { type Cell, GATES } from '../engine/ops/signatures.ts';
import { uniformByFanIn } from './initializers.ts';
import type { Scope } from './module.ts';
import type { Layer } from './pass.ts';

interface RecurrentOptions {
  cell: Cell;
  inputs: number;
  width: number;
  bidirectional: boolean;
  /** Its number among the layers, which share a scope. */
  place: number;
  /** Give only the state in which each direction ends, a row for each sample, and not one for each token. */
  summarises: boolean;
}

function direction(scope: Scope, options: RecurrentOptions, reverse: boolean): Layer {
  const { cell, inputs, width, place, summarises } = options;
  const [inputWeight, stateWeight, inputBias, stateBias] = Object.entries({
    weight_ih: [inputs],
    weight_hh: [width],
    bias_ih: [],
    bias_hh: [],
  }).map(([name, columns]) =>
    scope.parameter(
      `${name}_l${place}${reverse ? '_reverse' : ''}`,
      [GATES[cell] * width, ...columns],
      uniformByFanIn(width),
    ),
  );
  return (x, { sequences }) => {
    const states = ops.recurrent(
      {
        x,
        inputWeight: inputWeight.tensor,
        stateWeight: stateWeight.tensor,
        inputBias: inputBias.tensor,
        stateBias: stateBias.tensor,
      },
      { cell, reverse, lengths: sequences.lengths },
    );
    if (!summarises) return states;
    return reverse ? sequences.firstOfEach(states) : sequences.lastOfEach(states);
  };
}

export function recurrentLayer(scope: Scope, options: RecurrentOptions): Layer {
  const forward = direction(scope, options, false);
  if (!options.bidirectional) return forward;
  const backward = direction(scope, options, true);
  return (x, pass) => ops.concat({ a: forward(x, pass), b: backward(x, pass) });
}

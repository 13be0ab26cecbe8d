/** LSTM and GRU, with the names, layouts and first values of PyTorch's. */
import { ops } from '../engine/ops/index.ts';
import { type Cell, GATES } from '../engine/ops/signatures.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { uniformByFanIn } from './initializers.ts';
import type { Scope } from './module.ts';
import type { Layer } from './pass.ts';
import type { Sequences } from './sequences.ts';

interface RecurrentOptions {
  cell: Cell;
  inputs: number;
  width: number;
  bidirectional: boolean;
  /** Its number among the layers, which share a scope. */
  place: number;
  /** Give only the state in which each direction ends, a row for each sample, and not one for each token. */
  summarises: boolean;
  /** Of a series, which comes and goes as a row for each sample, with its steps side by side. Absent for tokens. */
  steps?: number;
}

/** Which of a tensor's rows belong to which sample. */
type Timeline = Pick<Sequences, 'lengths' | 'firstOfEach' | 'lastOfEach'>;

function seriesOf(samples: number, steps: number): Timeline {
  function stepOfEach(states: Tensor, end: 0 | 1): Tensor {
    if (steps === 1) return states;
    const width = states.shape[1] as number;
    const sizes = [width, (steps - 1) * width];
    return tf.split(tf.reshape(states, [samples, steps * width]), end ? sizes.reverse() : sizes, 1)[end];
  }
  return {
    lengths: new Array<number>(samples).fill(steps),
    firstOfEach: (states) => stepOfEach(states, 0),
    lastOfEach: (states) => stepOfEach(states, 1),
  };
}

function direction(
  scope: Scope,
  options: RecurrentOptions,
  reverse: boolean,
): (x: Tensor, timeline: Timeline) => Tensor {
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
  return (x, timeline) => {
    const states = ops.recurrent(
      {
        x,
        inputWeight: inputWeight.tensor,
        stateWeight: stateWeight.tensor,
        inputBias: inputBias.tensor,
        stateBias: stateBias.tensor,
      },
      { cell, reverse, lengths: timeline.lengths },
    );
    if (!summarises) return states;
    return reverse ? timeline.firstOfEach(states) : timeline.lastOfEach(states);
  };
}

export function recurrentLayer(scope: Scope, options: RecurrentOptions): Layer {
  const { inputs, bidirectional, summarises, steps } = options;
  const forward = direction(scope, options, false);
  const backward = bidirectional ? direction(scope, options, true) : undefined;
  function read(x: Tensor, timeline: Timeline): Tensor {
    const a = forward(x, timeline);
    return backward ? ops.concat({ a, b: backward(x, timeline) }) : a;
  }
  if (steps === undefined) return (x, { sequences }) => read(x, sequences);
  return (x) => {
    const [samples] = x.shape;
    const states = read(tf.reshape(x, [samples * steps, inputs]), seriesOf(samples, steps));
    return summarises ? states : tf.reshape(states, [samples, -1]);
  };
}

/**
 * Only the product with the state, and the gates, are computed step by step. Every other product is one for all
 * steps. Gates and an LSTM's memory stay in fp32.
 */
import type { Kernel } from '../../engine.ts';
import type { FloatArray, Format } from '../../formats.ts';
import { type Steps, stepsOf } from '../../ops/recurrence.ts';
import { ACTIVATIONS, GATES } from '../../ops/signatures.ts';
import type { Tensor } from '../../tfjs.ts';
import { loops, primitives } from '../routines.ts';
import { empty, expectShape, floats, floatsAs, fp32, gradientFor } from '../tensors.ts';

function rowsOf(tensor: Tensor, first: number, count: number): FloatArray {
  const width = tensor.shape[1] as number;
  return floats(tensor).subarray(first * width, (first + count) * width);
}

/** The rows from `firstZero` on are zeros. */
function padded(shape: [number, number], format: Format, firstZero: number): Tensor {
  const tensor = empty(shape, format);
  floats(tensor).fill(0, firstZero * shape[1]);
  return tensor;
}

function gathered(rows: Int32Array, table: Tensor, format: Format): Tensor {
  const result = empty([rows.length, table.shape[1] as number], format);
  loops.gatherRows(rows, floats(table), floats(result));
  return result;
}

/** Where each step's rows start, and those of the step before. Before the first come the zeros after the last. */
function spansOf({ sizes, rows }: Steps): Array<{ first: number; earlier: number; size: number }> {
  let end = 0;
  return sizes.map((size, step) => {
    const first = end;
    end += size;
    return { first, earlier: step === 0 ? rows.length : first - sizes[step - 1], size };
  });
}

/** Of `y = x Wᵀ + b`, given `dy`. */
function fillGradients(dy: Tensor, x: Tensor, dWeight: Tensor | undefined, dBias: Tensor | undefined): void {
  const [inner, rows] = dy.shape as number[];
  const product = { rows, inner, columns: x.shape[1] as number, transposeA: true };
  if (dWeight) primitives.matmul(floats(dy), floats(x), floats(dWeight), product);
  if (dBias)
    loops.activateBackward(ACTIVATIONS.indexOf('none'), floats(dy), floats(dy), undefined, fp32(dBias));
}

export const recurrent: Kernel<'recurrent'> = (inputs, options, { format, hold }) => {
  const { cell } = options;
  const [inputWeight, stateWeight] = [hold(inputs.inputWeight), hold(inputs.stateWeight)];
  const [rowCount, features] = inputs.x.shape as number[];
  const width = stateWeight.shape[1] as number;
  const columns = GATES[cell] * width;
  expectShape("The input's weight", inputWeight, [columns, features]);
  expectShape("The state's weight", stateWeight, [columns, width]);
  for (const bias of [inputs.inputBias, inputs.stateBias]) expectShape('The bias', bias, [columns]);

  const steps = stepsOf(options, rowCount);
  const spans = spansOf(steps);
  const [tokens, samples] = [steps.rows.length, steps.sizes[0]];
  const x = hold(gathered(steps.rows, inputs.x, format));
  const gates = hold(empty([tokens, columns], 'fp32'));
  const states = hold(padded([tokens + samples, width], format, tokens));
  const kept = hold(padded([tokens + samples, width], 'fp32', tokens));
  const carried = cell === 'lstm' ? kept : states;

  primitives.matmul(floats(x), floatsAs(inputWeight, format), floats(gates), {
    rows: tokens,
    inner: features,
    columns,
    transposeB: true,
    bias: fp32(inputs.inputBias),
  });
  // Transposed once, or every step's product would do it again.
  const turned = floats(empty([width, columns], format));
  loops.transpose(floatsAs(stateWeight, format), turned, columns, width);
  const [fromState, bias] = [empty([samples, columns], 'fp32'), fp32(inputs.stateBias)];
  for (const { first, earlier, size } of spans) {
    const shares = rowsOf(fromState, 0, size);
    primitives.matmul(rowsOf(states, earlier, size), turned, shares, {
      rows: size,
      inner: width,
      columns,
      bias,
    });
    loops[`${cell}Step`](
      width,
      rowsOf(gates, first, size),
      shares,
      rowsOf(carried, earlier, size),
      rowsOf(kept, first, size),
      rowsOf(states, first, size),
    );
  }

  /** The gradients of the gates' two shares. */
  function stepBack(dy: Tensor): [dFromInput: Tensor, dFromState: Tensor] {
    const dStates = gathered(steps.rows, dy, 'fp32');
    const dFromInput = empty([tokens, columns], format);
    const dFromState = cell === 'lstm' ? dFromInput : empty([tokens, columns], format);
    // A sample's rows here are still zeros when the walk reaches its last token.
    const [dLater, dCarried] = [0, 1].map(() => padded([samples, width], 'fp32', 0));
    const weight = floatsAs(stateWeight, format);
    for (const { first, earlier, size } of spans.toReversed()) {
      const [later, shares] = [rowsOf(dLater, 0, size), rowsOf(dFromState, first, size)];
      loops[`${cell}StepBackward`](
        width,
        rowsOf(gates, first, size),
        rowsOf(carried, earlier, size),
        rowsOf(kept, first, size),
        rowsOf(dStates, first, size),
        later,
        rowsOf(dCarried, 0, size),
        rowsOf(dFromInput, first, size),
        dFromState === dFromInput ? undefined : shares,
      );
      if (first > 0) primitives.matmul(shares, weight, later, { rows: size, inner: columns, columns: width });
    }
    return [dFromInput, dFromState];
  }

  function inputGradient(dFromInput: Tensor): Tensor {
    const dx = padded([tokens + 1, features], format, tokens);
    const product = { rows: tokens, inner: columns, columns: features };
    primitives.matmul(floats(dFromInput), floatsAs(inputWeight, format), rowsOf(dx, 0, tokens), product);
    return gathered(steps.places, dx, format);
  }

  return {
    output: gathered(steps.places, states, format),
    backward(dy, request) {
      const [dFromInput, dFromState] = stepBack(dy);
      const gradients = {
        x: request.wants('x') ? inputGradient(dFromInput) : undefined,
        inputWeight: gradientFor(request, 'inputWeight', inputWeight),
        stateWeight: gradientFor(request, 'stateWeight', stateWeight),
        inputBias: gradientFor(request, 'inputBias', inputs.inputBias),
        stateBias: gradientFor(request, 'stateBias', inputs.stateBias),
      };
      const earlierRows = new Int32Array(tokens);
      for (const { first, earlier, size } of spans)
        for (let row = 0; row < size; row++) earlierRows[first + row] = earlier + row;
      fillGradients(dFromInput, x, gradients.inputWeight, gradients.inputBias);
      fillGradients(
        dFromState,
        gathered(earlierRows, states, format),
        gradients.stateWeight,
        gradients.stateBias,
      );
      return gradients;
    },
  };
};

/** One step of a recurrent layer. In each loop, `at` is a value's place and `gate` that of its first gate. */

import type { Loops } from '../host/routines.ts';
import { logistic } from './activation.ts';
import { inFp32 } from './fp32.ts';

type Names = 'lstmStep' | 'gruStep' | 'lstmStepBackward' | 'gruStepBackward';

export const recurrentLoops: Pick<Loops, Names> = {
  lstmStep(width, ...arrays) {
    inFp32(({ update }) => {
      const [gates, fromState, before, memory, state] = arrays.map((values) => update(values));
      for (let at = 0; at < state.length; at++) {
        const gate = at + 3 * width * Math.floor(at / width);
        for (let part = 0, place = gate; part < 4; part++, place += width) {
          const sum = gates[place] + fromState[place];
          gates[place] = part === 2 ? Math.tanh(sum) : logistic(sum);
        }
        memory[at] = gates[gate + width] * before[at] + gates[gate] * gates[gate + 2 * width];
        state[at] = gates[gate + 3 * width] * Math.tanh(memory[at]);
      }
    });
  },

  lstmStepBackward(width, ...arrays) {
    inFp32(({ update }) => {
      const [gates, before, memory, dState, dLater, dCarried, dGates] = arrays.flatMap((values) =>
        values ? [update(values)] : [],
      );
      for (let at = 0; at < memory.length; at++) {
        const gate = at + 3 * width * Math.floor(at / width);
        const input = gates[gate];
        const forget = gates[gate + width];
        const fresh = gates[gate + 2 * width];
        const output = gates[gate + 3 * width];
        const shown = Math.tanh(memory[at]);
        const dy = dState[at] + dLater[at];
        const dMemory = dCarried[at] + dy * output * (1 - shown * shown);
        dGates[gate] = dMemory * fresh * input * (1 - input);
        dGates[gate + width] = dMemory * before[at] * forget * (1 - forget);
        dGates[gate + 2 * width] = dMemory * input * (1 - fresh * fresh);
        dGates[gate + 3 * width] = dy * shown * output * (1 - output);
        dCarried[at] = dMemory * forget;
      }
    });
  },

  gruStep(width, ...arrays) {
    inFp32(({ update }) => {
      const [gates, fromState, before, recalled, state] = arrays.map((values) => update(values));
      for (let at = 0; at < state.length; at++) {
        const gate = at + 2 * width * Math.floor(at / width);
        const last = gate + 2 * width;
        for (let place = gate; place < last; place += width)
          gates[place] = logistic(gates[place] + fromState[place]);
        recalled[at] = fromState[last];
        gates[last] = Math.tanh(gates[last] + gates[gate] * recalled[at]);
        state[at] = gates[last] + gates[gate + width] * (before[at] - gates[last]);
      }
    });
  },

  gruStepBackward(width, ...arrays) {
    inFp32(({ update }) => {
      const [gates, before, recalled, dState, dLater, dCarried, dFromInput, dFromState] = arrays.flatMap(
        (values) => (values ? [update(values)] : []),
      );
      for (let at = 0; at < recalled.length; at++) {
        const gate = at + 2 * width * Math.floor(at / width);
        const reset = gates[gate];
        const keep = gates[gate + width];
        const fresh = gates[gate + 2 * width];
        const dy = dState[at] + dLater[at] + dCarried[at];
        const dFresh = dy * (1 - keep) * (1 - fresh * fresh);
        dFromInput[gate] = dFresh * recalled[at] * reset * (1 - reset);
        dFromInput[gate + width] = dy * (before[at] - fresh) * keep * (1 - keep);
        dFromInput[gate + 2 * width] = dFresh;
        dFromState[gate] = dFromInput[gate];
        dFromState[gate + width] = dFromInput[gate + width];
        dFromState[gate + 2 * width] = dFresh * reset;
        dCarried[at] = dy * keep;
      }
    });
  },
};

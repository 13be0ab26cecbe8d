import { FORMATS, type Format } from '../formats.ts';
import { Pass, type Pooling, type Window } from '../host/routines.ts';
import { addon, type Plan } from './addon.ts';
import { accelerates, cached, FP32, run } from './plans.ts';

export function pooling(window: Window, storage: Format, maximum: boolean): Pooling {
  // oneDNN 2.6's bf16 pooling misplaces a maximum whose index does not fit in a byte.
  const mustWiden = !accelerates(storage) || (maximum && window.kernelHeight * window.kernelWidth >= 256);
  const format = mustWiden ? FP32 : FORMATS.indexOf(storage);
  const planFor = (pass: Pass): Plan =>
    cached(`pooling ${[pass, Object.values(window), format, maximum]}`, () =>
      addon.planPooling(pass, window, format, maximum),
    );
  return {
    workspaceSize: Math.ceil(addon.workspaceBytes(planFor(Pass.forward)) / 4),
    // The workspace covers the whole batch, so the batch is one row.
    run: (pass, first, output, extra) =>
      run(() => planFor(pass), { rows: 1, leastRows: 1, first, output, sumsRows: false, extra }, mustWiden),
  };
}

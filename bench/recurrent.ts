/**
 * One recurrent layer, forward and backward on one thread, against PyTorch's.
 * usage: npx tsx bench/recurrent.ts PYTHON
 */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../src/common/version.ts';
import { backpropagate, trackGradient } from '../src/engine/backward.ts';
import { chooseEngine, startEngine } from '../src/engine/choose.ts';
import { ops } from '../src/engine/ops/index.ts';
import { type Cell, GATES } from '../src/engine/ops/signatures.ts';
import { type Tensor, tf } from '../src/engine/tfjs.ts';

const [INPUTS, WIDTH, RUNS] = [64, 128, 12];
const LENGTHS = Array.from({ length: 64 }, (_, sample) => 16 + ((sample * 37) % 113));

function tracked(...shape: number[]): Tensor {
  const tensor = tf.randomUniform(shape, -0.1, 0.1);
  trackGradient(tensor, { destination: () => undefined, add(): void {} });
  return tensor;
}

/** The least processor time of a pass, in milliseconds. */
function measure(cell: Cell): number {
  const rows = GATES[cell] * WIDTH;
  const inputs = {
    x: tracked(
      LENGTHS.reduce((sum, length) => sum + length),
      INPUTS,
    ),
    inputWeight: tracked(rows, INPUTS),
    stateWeight: tracked(rows, WIDTH),
    inputBias: tracked(rows),
    stateBias: tracked(rows),
  };
  const options = { cell, reverse: false, lengths: LENGTHS };
  const times = Array.from({ length: RUNS }, () => {
    const before = process.cpuUsage();
    backpropagate(() => tf.sum(ops.average({ x: ops.recurrent(inputs, options) }, options)), 1);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });
  return Math.min(...times);
}

await startEngine(await chooseEngine({ engine: 'native', device: 'cpu' }), 1);
const theirs = JSON.parse(
  execFileSync(
    process.argv[2],
    [join(packageRoot, 'bench/recurrent_torch.py'), JSON.stringify([INPUTS, WIDTH, RUNS, LENGTHS])],
    { encoding: 'utf8' },
  ),
);
console.table({
  lstm: { trainer: measure('lstm'), ...theirs.lstm },
  gru: { trainer: measure('gru'), ...theirs.gru },
});

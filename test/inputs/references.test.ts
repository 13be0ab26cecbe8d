import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { readModelFolder } from '../../src/checkpoint/model-folder.ts';
import { assertSameCurves, readCurves } from '../reference/curves.ts';
import { hashes, uniform } from '../reference/formula.ts';
import { cases, folderFor, train } from './support.ts';

const test = suite('encoders and merges train as PyTorch’s do');

for (const reference of cases) {
  test(reference.name, async () => {
    const run = await train(folderFor(reference));
    assertSameCurves(readCurves(run), {
      'train/loss': reference.losses,
      'train/grad_norm': reference.norms,
      'train/lr': reference.losses.map(() => 0.1),
      'validation/loss': [],
    });

    // Under plain SGD, a weight's change is the sum of its gradients.
    const { weights } = readModelFolder(run);
    for (const {
      names: [name],
      shape,
      centre,
      spread,
    } of reference.weights) {
      const before = uniform(name, shape, centre, spread);
      const after = new Float32Array(before.length);
      weights.read(name, 0, after);
      const signs = hashes('signs', after.length);
      const change = after.reduce(
        (sum, value, at) => sum + (value - before[at]) * (signs[at] % 2 ? -1 : 1),
        0,
      );
      const [wanted, norm] = reference.changes[name];
      // The second term is the rounding of fp32 weights.
      const allowed = 1e-4 * norm + 2e-7 * Math.sqrt(after.length);
      assert.ok(
        Math.abs(change - wanted) <= allowed,
        `${name} moved by ${change}; PyTorch has ${wanted} ± ${allowed}`,
      );
    }
    weights.close();
  });
}

test.run();

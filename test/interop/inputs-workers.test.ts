/** Several inputs on real workers. */
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assertFollows, folderFor, nested, reward, series } from '../inputs/support.ts';
import { trainer } from '../support/cli.ts';

for (const [reference, strategy] of [
  [nested, 'sharded'],
  [series, 'sharded'],
  [reward, 'dp'],
  [reward, 'ddp'],
] as const) {
  test(`${reference.name} follows PyTorch under ${strategy}`, () => {
    const folder = folderFor(reference);
    const changes = [`strategy={type: ${strategy}, workers: 2}`, 'train.micro_batch_size=3'];
    const { status, stderr } = trainer(folder, [
      '--params',
      'recipe.yml',
      ...changes.flatMap((change) => ['--set', change]),
    ]);
    assert.is(status, 0, stderr);
    assertFollows(join(folder, 'out'), reference);
  });
}

test.run();

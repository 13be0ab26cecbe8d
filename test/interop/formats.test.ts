import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openSafetensors } from '../../src/checkpoint/safetensors.ts';
import { saveCheckpoint } from '../checkpoint/save.ts';
import { slice, valuesOf } from '../checkpoint/tensors.ts';
import { scratch } from '../support/cli.ts';
import { python } from './python.ts';

test('Python’s safetensors reads our files, and we widen its dtypes as PyTorch does', () => {
  const folder = saveCheckpoint(scratch(), { step: 1, fingerprint: '', parts: {} }, [
    slice('matrix', [2, 2], [1, 2, 3, 4.5]),
    slice('scalär', [], [7]),
    slice('cut', [3], [1]),
    slice('cut', [3], [2, 3], 1),
  ]);
  const theirs = join(scratch(), 'theirs.safetensors');
  assert.equal(python('exchange_safetensors.py', join(folder, 'rank-0.safetensors'), theirs), {
    matrix: [
      [1, 2],
      [3, 4.5],
    ],
    scalär: 7,
    'cut[0:1]': [1],
    'cut[1:3]': [2, 3],
  });
  const opened = openSafetensors(theirs);
  for (const name of ['f16', 'bf16', 'f64', 'i64']) {
    const expected = valuesOf(opened, `widened/${name}`);
    assert.ok(expected.length > 0);
    assert.is(
      valuesOf(opened, name).findIndex((value, i) => !Object.is(value, expected[i])),
      -1,
      name,
    );
  }
  opened.close();
});

test.run();
